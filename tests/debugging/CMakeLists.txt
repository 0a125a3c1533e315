# Valgrind cannot run a sanitized program, which also writes no core dump.
if(FTGC_SANITIZE OR CMAKE_CROSSCOMPILING)
  return()
endif()

add_executable(debugged-host host.cpp)
target_link_libraries(debugged-host PRIVATE ftgc::ftgc)
target_compile_options(debugged-host PRIVATE -O1 -gdwarf-4)  # Valgrind 3.19 cannot read Clang's 5

foreach(tool IN ITEMS gdb valgrind)
  ftgc_add_python_test(${tool} ${tool}_test)
  set_tests_properties(${tool} PROPERTIES ENVIRONMENT HOST=$<TARGET_FILE:debugged-host>)
endforeach()
