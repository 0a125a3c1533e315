# `cpack` makes one Debian package of all that `cmake --install` gives.

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGE_CONTACT "The ftgc project")
set(CPACK_PACKAGE_DESCRIPTION
    "A memory runtime that multithreaded C and C++ programs embed. Objects die with
their last reference, and cycles are collected.")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION libdevel)

# mimalloc is loaded at run time, so dpkg-shlibdeps cannot see that it is needed.
set(CPACK_DEBIAN_PACKAGE_DEPENDS libmimalloc2.0)
if(BUILD_SHARED_LIBS OR FTGC_BUILD_TOOLS)
  set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
endif()
if(BUILD_SHARED_LIBS)
  set(CPACK_DEBIAN_PACKAGE_GENERATE_SHLIBS ON)
else()
  # A host links these itself.
  string(APPEND CPACK_DEBIAN_PACKAGE_DEPENDS ", libabsl-dev, libtbb-dev, libstdc++-dev")
endif()

include(CPack)
