ftgc_add_suite(objects)

foreach(program IN ITEMS first_program static_lifetime)
  add_executable(objects-${program} programs/${program}.cpp)
  target_link_libraries(objects-${program} PRIVATE ftgc::ftgc)
  add_test(NAME objects.${program} COMMAND objects-${program})
  set_tests_properties(objects.${program} PROPERTIES TIMEOUT 600 FAIL_REGULAR_EXPRESSION "ftgc")
endforeach()
