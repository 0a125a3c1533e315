ftgc_add_suite(hosts)

# A program of its own, since only a process that has never had a Runtime will do.
add_executable(before-runtime before_runtime.cpp)
target_link_libraries(before-runtime PRIVATE ftgc::ftgc)
add_test(NAME hosts-before-runtime COMMAND before-runtime)
