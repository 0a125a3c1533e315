ftgc_add_suite(cpython)
