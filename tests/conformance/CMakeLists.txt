if(TARGET ftgc-cli AND CMAKE_CROSSCOMPILING)
  # Each run under an emulator takes a fifth of a second to start.
  set(tests test_stored_cases test_random_scenarios_by_partial_collections)
  list(TRANSFORM tests PREPEND conformance_test.Conformance.)
  ftgc_add_command_test(conformance ${tests})
  set_property(TEST conformance APPEND PROPERTY ENVIRONMENT FTGC_SEEDS=1-3)
elseif(TARGET ftgc-cli)
  ftgc_add_command_test(conformance conformance_test)
endif()
