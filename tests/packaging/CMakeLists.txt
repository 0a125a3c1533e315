# `run` builds these outside the checkout. This target gives clang-tidy their compiler commands.
add_library(packaging-sources OBJECT EXCLUDE_FROM_ALL loader.c host/exercise.cpp host/program.c)
target_link_libraries(packaging-sources PRIVATE ftgc::ftgc)

# With this build's compiler alone, and the program's copy of the library.
# `run` tries the other ways.
add_executable(casts-host casts/host.cpp casts/module.cpp)
target_link_libraries(casts-host PRIVATE ftgc::ftgc ${CMAKE_DL_LIBS})
set_target_properties(casts-host PROPERTIES ENABLE_EXPORTS ON)
foreach(flag IN ITEMS rtti no-rtti)
  add_library(casts-${flag} MODULE casts/module.cpp)
  target_include_directories(casts-${flag} PRIVATE
                             $<TARGET_PROPERTY:ftgc,INTERFACE_INCLUDE_DIRECTORIES>)
  target_compile_options(casts-${flag} PRIVATE -O0 -f${flag} -fvisibility=hidden -fno-sanitize=vptr)
endforeach()
add_test(NAME plugin_casts COMMAND casts-host $<TARGET_FILE:casts-rtti> $<TARGET_FILE:casts-no-rtti>)
