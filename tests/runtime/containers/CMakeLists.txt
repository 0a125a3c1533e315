ftgc_add_suite(containers)
