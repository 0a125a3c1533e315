find_library(FTGC_RAPIDCHECK_LIBRARY rapidcheck REQUIRED)
ftgc_add_suite(core ${FTGC_RAPIDCHECK_LIBRARY})

foreach(program IN ITEMS first_program static_lifetime)
  add_executable(core-${program} programs/${program}.cpp)
  target_link_libraries(core-${program} PRIVATE ftgc::ftgc)
  add_test(NAME core.${program} COMMAND core-${program})
  set_tests_properties(core.${program} PROPERTIES TIMEOUT 600 FAIL_REGULAR_EXPRESSION "ftgc")
endforeach()
