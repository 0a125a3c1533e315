ftgc_add_suite(members)
