# The checks that tools/lint runs on the tree. No build changes what they find.
if(NOT FTGC_SANITIZE)
  ftgc_add_python_test(checks layers_test docs_test)
endif()
