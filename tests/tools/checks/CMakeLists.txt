# The checks that tools/lint runs on the tree, and the planting of bugs. No build changes them.
if(NOT FTGC_SANITIZE)
  ftgc_add_python_test(checks layers_test docs_test reference_test switches_test)
endif()
