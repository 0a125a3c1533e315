if(NOT TARGET ftgc-bench)
  return()
endif()

ftgc_add_suite(bench ftgc_bench_driver)

# Every case on every system, far too small to time. It fails if a workload's own check does.
add_test(NAME bench-smoke COMMAND ftgc-bench --scale 0.001 --repeats 1 --timeout 100)
set_tests_properties(bench-smoke PROPERTIES TIMEOUT 600)
