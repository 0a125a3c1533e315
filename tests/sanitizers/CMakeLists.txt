# That the sanitizers can see. tests/packaging/run tries the same faults on an unsanitized library.
add_executable(planted-faults planted_faults.cpp)
target_link_libraries(planted-faults PRIVATE ftgc::ftgc)
ftgc_add_suite(poison)

if(FTGC_SANITIZE MATCHES "address|thread")
  add_test(NAME planted_faults COMMAND ${CMAKE_CURRENT_SOURCE_DIR}/expect_reports
           $<TARGET_FILE:planted-faults> ${FTGC_SANITIZE})
  set_tests_properties(planted_faults PROPERTIES TIMEOUT 600)
endif()
# Any other build has these only to give clang-tidy their compiler commands.
if(NOT FTGC_SANITIZE MATCHES "address|thread")
  set_target_properties(planted-faults PROPERTIES EXCLUDE_FROM_ALL ON)
endif()
if(NOT FTGC_SANITIZE MATCHES "address")
  set_target_properties(poison-test PROPERTIES EXCLUDE_FROM_ALL ON)
  set_tests_properties(poison PROPERTIES DISABLED ON)
endif()
