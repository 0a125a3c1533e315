# Hosts to read. They use the public API alone, and the tests run them in every mode.

add_executable(example-lisp lisp/main.cpp)
target_link_libraries(example-lisp PRIVATE ftgc::ftgc)

add_executable(example-rooms rooms/rooms.c)
target_link_libraries(example-rooms PRIVATE ftgc::ftgc)
set_target_properties(example-rooms PROPERTIES C_STANDARD 11 C_EXTENSIONS OFF)

include(${PROJECT_SOURCE_DIR}/cmake/asio.cmake)
add_executable(example-pubsub pubsub/main.cpp)
target_link_libraries(example-pubsub PRIVATE ftgc::ftgc ftgc_asio)

# Runs `example-PROGRAM MODE ARGUMENT...`, which must print the file `expected` and exit so. It is
# run through `launcher`, if that is set.
function(ftgc_check_example name program mode expected status)
  add_test(NAME example-${name} COMMAND ${CMAKE_COMMAND}
    "-DCOMMAND=${launcher}$<TARGET_FILE:example-${program}>;${mode};${ARGN}" -DEXPECTED=${expected}
    -DSTATUS=${status} -P ${CMAKE_CURRENT_SOURCE_DIR}/check_output.cmake
    WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(example-${name} PROPERTIES TIMEOUT 300)
endfunction()

foreach(mode gil gil-incremental stw concurrent)
  ftgc_check_example(lisp-${mode} lisp ${mode} lisp/counters.out 0 lisp/counters.lisp)
  ftgc_check_example(lisp-error-${mode} lisp ${mode} lisp/error.out 1 lisp/error.lisp)
  ftgc_check_example(lisp-weak-${mode} lisp ${mode} lisp/weak_tables.out 0 lisp/weak_tables.lisp)
  ftgc_check_example(rooms-${mode} rooms ${mode} rooms/rooms.out 0)
  add_test(NAME example-pubsub-${mode} COMMAND python3
           ${PROJECT_SOURCE_DIR}/tests/examples/pubsub_test.py $<TARGET_FILE:example-pubsub>)
  add_test(NAME example-pubsub-load-${mode} COMMAND example-pubsub load 20000)
  set_tests_properties(example-pubsub-${mode} example-pubsub-load-${mode} PROPERTIES TIMEOUT 300
                       ENVIRONMENT FTGC_OPTIONS=mode=${mode} FAIL_REGULAR_EXPRESSION "ftgc:")
endforeach()

# Too small for the deepest nesting in any build, so the interpreter must watch the stack itself.
set(launcher "prlimit;--stack=262144;")
ftgc_check_example(lisp-small-stack lisp stw lisp/error.out 1 lisp/error.lisp)
