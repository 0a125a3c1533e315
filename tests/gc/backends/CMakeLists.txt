ftgc_add_suite(backends)
