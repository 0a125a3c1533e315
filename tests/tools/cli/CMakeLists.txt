if(NOT TARGET ftgc-cli)
  return()
endif()

ftgc_add_suite(cli ftgc_scenario ftgc_workloads)

ftgc_add_command_test(cli-command replay_test pauses_test report_test report_input_test
                      control_characters_test dump_heap_test)

add_executable(cli-host host.cpp)
target_link_libraries(cli-host PRIVATE ftgc::ftgc)
# An emulated program cannot start another.
if(NOT CMAKE_CROSSCOMPILING)
  ftgc_add_command_test(cli-program program_test host_files_test)
  set_property(TEST cli-program APPEND PROPERTY ENVIRONMENT FTGC_HOST=$<TARGET_FILE:cli-host>
               FTGC_SANITIZE=${FTGC_SANITIZE})
endif()

if(NOT FTGC_SANITIZE)
  # The page is the same in every build.
  ftgc_add_command_test(cli-page page_test)
  # Hundreds of megabytes, which an instrumented build would take minutes to read.
  ftgc_add_command_test(cli-limits limits_test)
endif()

# ftgc_add_fuzzer(NAME SOURCES ... [SEEDS ...]) builds NAME_fuzzer.cpp, with NAME.dict and
# corpus/NAME. The parser's SOURCES are compiled again, with coverage.
function(ftgc_add_fuzzer name)
  cmake_parse_arguments(PARSE_ARGV 1 arg "" "" "SOURCES;SEEDS")
  set(libraries ftgc_scenario absl::flat_hash_map absl::str_format absl::strings)
  if(NOT (CMAKE_CXX_COMPILER_ID STREQUAL "Clang" AND FTGC_SANITIZE MATCHES "address"))
    # For clang-tidy, which needs a compiler command.
    add_library(${name}-fuzzer-source OBJECT EXCLUDE_FROM_ALL ${name}_fuzzer.cpp)
    target_link_libraries(${name}-fuzzer-source PRIVATE ${libraries})
    return()
  endif()

  list(TRANSFORM arg_SOURCES PREPEND ${PROJECT_SOURCE_DIR}/)
  add_executable(${name}-fuzzer ${name}_fuzzer.cpp ${arg_SOURCES})
  target_link_libraries(${name}-fuzzer PRIVATE ${libraries})
  target_compile_options(${name}-fuzzer PRIVATE -fsanitize=fuzzer)
  target_link_options(${name}-fuzzer PRIVATE -fsanitize=fuzzer)

  file(GLOB corpus CONFIGURE_DEPENDS corpus/${name}/* ${arg_SEEDS})
  list(JOIN corpus "," seeds)
  add_test(NAME fuzz-${name} COMMAND ${name}-fuzzer -seed=1 -runs=30000 -max_len=600 -verbosity=0
           -dict=${CMAKE_CURRENT_SOURCE_DIR}/${name}.dict -seed_inputs=${seeds})
  # Given files, libFuzzer plays each in full, where the search would cut it to -max_len.
  add_test(NAME fuzz-${name}-corpus COMMAND ${name}-fuzzer ${corpus})
  set_tests_properties(fuzz-${name} fuzz-${name}-corpus PROPERTIES TIMEOUT 600)
endfunction()

ftgc_add_fuzzer(scenario SEEDS samples/*.scn SOURCES tools/cli/scenario/line_reader.cpp
                tools/cli/scenario/scenario.cpp tools/cli/text/decoder.cpp)
ftgc_add_fuzzer(options SOURCES runtime/environment.cpp)
