# Programs for users. They use the public API alone, and the header-only recorders of runtime/record.
add_subdirectory(workloads)
add_subdirectory(cli)
if(FTGC_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
