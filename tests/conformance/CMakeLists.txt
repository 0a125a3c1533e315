if(TARGET ftgc-cli)
  ftgc_add_command_test(conformance conformance_test)
endif()
