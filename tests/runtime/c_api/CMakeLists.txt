ftgc_add_suite(c_api)
