# `run` builds these outside the checkout. This target gives clang-tidy their compiler commands.
add_library(packaging-sources OBJECT EXCLUDE_FROM_ALL loader.c host/exercise.cpp host/program.c)
target_link_libraries(packaging-sources PRIVATE ftgc::ftgc)
