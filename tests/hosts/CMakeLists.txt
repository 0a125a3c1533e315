ftgc_add_suite(hosts)
