if(NOT TARGET ftgc-cli)
  return()
endif()

ftgc_add_suite(cli ftgc_workloads)

find_program(FTGC_PYTHON python3 REQUIRED)

# ftgc_add_command_test(NAME MODULE...) runs this folder's Python tests of the built command.
function(ftgc_add_command_test name)
  add_test(NAME ${name} COMMAND ${FTGC_PYTHON} -m unittest ${ARGN}
           WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR})
  set_tests_properties(${name} PROPERTIES TIMEOUT 600 ENVIRONMENT
    "FTGC=$<TARGET_FILE:ftgc-cli>;PYTHONPATH=${CMAKE_CURRENT_FUNCTION_LIST_DIR};PYTHONDONTWRITEBYTECODE=1")
endfunction()

# Its threads are those of the workloads and of conformance, which TSan sees in their own suites.
if(NOT FTGC_SANITIZE STREQUAL "thread")
  ftgc_add_command_test(cli-command replay_test pauses_test report_test dump_heap_test)
endif()
if(NOT FTGC_SANITIZE)
  # The page is the same in every build.
  ftgc_add_command_test(cli-page page_test)
endif()

if(CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND FTGC_SANITIZE MATCHES "address")
  # The parser is compiled again, with coverage; the player comes from the library.
  set(scenario ${PROJECT_SOURCE_DIR}/tools/cli/scenario)
  add_executable(scenario-fuzzer scenario_fuzzer.cpp ${scenario}/line_reader.cpp
                 ${scenario}/scenario.cpp)
  target_link_libraries(scenario-fuzzer PRIVATE ftgc_scenario absl::flat_hash_map absl::strings)
  target_compile_options(scenario-fuzzer PRIVATE -fsanitize=fuzzer)
  target_link_options(scenario-fuzzer PRIVATE -fsanitize=fuzzer)

  file(GLOB corpus CONFIGURE_DEPENDS corpus/* samples/*.scn)
  list(JOIN corpus "," seeds)
  add_test(NAME cli-fuzz COMMAND scenario-fuzzer -seed=1 -runs=30000 -max_len=600 -verbosity=0
           -dict=${CMAKE_CURRENT_SOURCE_DIR}/scenario.dict -seed_inputs=${seeds})
  set_tests_properties(cli-fuzz PROPERTIES TIMEOUT 600)

  # Given files, libFuzzer plays each in full, where the search would cut it to -max_len.
  add_test(NAME cli-fuzz-corpus COMMAND scenario-fuzzer ${corpus})
  set_tests_properties(cli-fuzz-corpus PROPERTIES TIMEOUT 600)
else()
  # For clang-tidy, which needs a compiler command.
  add_library(scenario-fuzzer-source OBJECT EXCLUDE_FROM_ALL scenario_fuzzer.cpp)
  target_link_libraries(scenario-fuzzer-source PRIVATE ftgc_scenario)
endif()
