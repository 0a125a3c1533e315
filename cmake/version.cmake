# Sets FTGC_HEADER_VERSION from ftgc/version.h, the one place that holds the version.

block(PROPAGATE FTGC_HEADER_VERSION)
  set(header ${CMAKE_CURRENT_LIST_DIR}/../runtime/include/ftgc/version.h)
  set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${header})
  file(STRINGS ${header} numbers REGEX "^#define FTGC_VERSION_(MAJOR|MINOR|PATCH) ")
  list(TRANSFORM numbers REPLACE "^.* " "")
  list(JOIN numbers . FTGC_HEADER_VERSION)
endblock()
