# Programs for users. They use the public API alone.
add_subdirectory(workloads)
add_subdirectory(cli)
if(FTGC_BUILD_BENCHMARKS)
  add_subdirectory(bench)
endif()
