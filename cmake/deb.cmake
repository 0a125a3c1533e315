# `cpack` makes one Debian package of all that `cmake --install` gives.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ftgc project")
set(CPACK_PACKAGE_DESCRIPTION
    "A memory runtime that multithreaded C and C++ programs embed. Objects die with
their last reference, and cycles are collected.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)

# A shared mimalloc is loaded at run time, so dpkg-shlibdeps cannot see that it is needed. One from
# another prefix is in no package.
set(depends "")
if(FTGC_MIMALLOC_FILE MATCHES "^(/usr)?/lib/.*\\.so")
  set(depends libmimalloc2.0)
  if(FTGC_MIMALLOC_VERSION VERSION_GREATER 3)
    set(depends libmimalloc3)
  endif()
endif()
if(BUILD_SHARED_LIBS OR FTGC_BUILD_TOOLS)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
endif()
if(BUILD_SHARED_LIBS)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
else()
  # A host links these itself.
  list(APPEND depends libabsl-dev libtbb-dev libstdc++-dev)
endif()
list(JOIN depends ", " CPACK_DEBIAN_PACKAGE_DEPENDS)

include(CPack)
