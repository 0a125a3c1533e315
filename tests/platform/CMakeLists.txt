# These measure and limit the memory of a whole process, which a sanitizer's own would swamp.
if(FTGC_SANITIZE)
  return()
endif()

add_library(platform-other-mimalloc MODULE other_mimalloc.c)
ftgc_add_suite(platform GTest::gmock ${CMAKE_DL_LIBS})
add_dependencies(platform-test platform-other-mimalloc)
target_compile_definitions(platform-test PRIVATE
                           OTHER_MIMALLOC="$<TARGET_FILE:platform-other-mimalloc>")

ftgc_add_python_test(configure configure_test)
set_tests_properties(configure PROPERTIES ENVIRONMENT "CMAKE=${CMAKE_COMMAND}")
