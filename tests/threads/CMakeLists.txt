ftgc_add_suite(threads)
