# Writes ftgc.pc. It lists libraries rather than `Requires`, which would put Abseil's compiler flags
# on a host's command line.

# Sets `result` to the linker flags for the imported libraries that `target` needs, however deep.
function(ftgc_imported_link_flags target result)
  get_target_property(pending ${target} LINK_LIBRARIES)
  set(seen "")
  set(flags "")
  while(pending)
    list(POP_FRONT pending item)
    string(REGEX REPLACE "^\\$<LINK_ONLY:(.*)>$" "\\1" item "${item}")
    if(NOT TARGET "${item}" OR item IN_LIST seen)
      continue()
    endif()
    list(APPEND seen ${item})
    get_property(needed TARGET ${item} PROPERTY INTERFACE_LINK_LIBRARIES)
    list(APPEND pending ${needed})

    get_target_property(type ${item} TYPE)
    if(NOT type STREQUAL "INTERFACE_LIBRARY")
      get_target_property(file ${item} LOCATION)
      get_filename_component(folder ${file} DIRECTORY)
      if(NOT folder IN_LIST CMAKE_CXX_IMPLICIT_LINK_DIRECTORIES)
        list(APPEND flags -L${folder})
      endif()
      get_filename_component(name ${file} NAME_WE)
      string(REGEX REPLACE "^lib" "-l" flag ${name})
      list(APPEND flags ${flag})
    endif()
  endwhile()
  list(REMOVE_DUPLICATES flags)
  set(${result} ${flags} PARENT_SCOPE)
endfunction()

# One kind of library is installed, so plain `--libs` must be enough for the static one too.
set(libraries -pthread)
if(FTGC_LIBRARY_TYPE STREQUAL "STATIC_LIBRARY")
  ftgc_imported_link_flags(ftgc imported)
  list(APPEND libraries ${imported} -l${FTGC_STANDARD_LIBRARY} -lm -ldl -Wl,-z,nodelete)
endif()
list(JOIN libraries " " FTGC_PC_LIBS)

set(prefix ${CMAKE_INSTALL_PREFIX})
cmake_path(RELATIVE_PATH prefix BASE_DIRECTORY ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig
           OUTPUT_VARIABLE FTGC_PC_PREFIX)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_LIBDIR BASE_DIRECTORY ${prefix}
           OUTPUT_VARIABLE FTGC_PC_LIBDIR)
cmake_path(RELATIVE_PATH CMAKE_INSTALL_FULL_INCLUDEDIR BASE_DIRECTORY ${prefix}
           OUTPUT_VARIABLE FTGC_PC_INCLUDEDIR)
configure_file(${CMAKE_CURRENT_LIST_DIR}/ftgc.pc.in package/ftgc.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/package/ftgc.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
