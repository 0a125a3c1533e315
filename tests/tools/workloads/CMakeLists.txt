if(TARGET ftgc_workloads)
  ftgc_add_suite(workloads ftgc_shapes)
endif()
