ftgc_add_suite(shapes)
