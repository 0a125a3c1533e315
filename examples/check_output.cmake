# Fails unless COMMAND exits with STATUS and prints exactly the file EXPECTED. Its standard error
# counts too, so a leak report fails the test.

execute_process(COMMAND ${COMMAND} RESULT_VARIABLE status
                OUTPUT_VARIABLE printed ERROR_VARIABLE printed)
file(READ ${EXPECTED} expected)
if(NOT status STREQUAL STATUS OR NOT printed STREQUAL expected)
  message(NOTICE "--- expected, with status ${STATUS}:\n${expected}")
  message(NOTICE "--- printed, with status ${status}:\n${printed}")
  message(FATAL_ERROR "the output or the status differs")
endif()
