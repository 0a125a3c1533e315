# Compiles the programs in the manual, and runs each in every mode.

file(GLOB pages CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/README.md ${PROJECT_SOURCE_DIR}/docs/*.md)
set_property(DIRECTORY APPEND PROPERTY CMAKE_CONFIGURE_DEPENDS ${pages} extract.py)
execute_process(COMMAND python3 ${CMAKE_CURRENT_SOURCE_DIR}/extract.py ${CMAKE_CURRENT_BINARY_DIR}
                ${pages} OUTPUT_VARIABLE programs COMMAND_ERROR_IS_FATAL ANY)

foreach(program IN LISTS programs)
  cmake_path(GET program STEM stem)
  set(name docs-${stem})
  set(expected ${CMAKE_CURRENT_BINARY_DIR}/${stem}.out)
  file(SIZE ${expected} has_output)
  file(STRINGS ${CMAKE_CURRENT_BINARY_DIR}/${program} shows_a_leak REGEX why_alive)

  add_executable(${name} ${CMAKE_CURRENT_BINARY_DIR}/${program})
  target_link_libraries(${name} PRIVATE ftgc::ftgc)
  target_compile_options(${name} PRIVATE ${FTGC_QUICK_TO_COMPILE})
  set_target_properties(${name} PROPERTIES C_STANDARD 11 C_EXTENSIONS OFF)

  foreach(mode gil gil-incremental stw concurrent)
    if(has_output)
      add_test(NAME ${name}-${mode} COMMAND ${CMAKE_COMMAND} -DCOMMAND=$<TARGET_FILE:${name}>
        -DEXPECTED=${expected} -DSTATUS=0 -P ${PROJECT_SOURCE_DIR}/examples/check_output.cmake)
    else()
      add_test(NAME ${name}-${mode} COMMAND ${name})
    endif()
    set_tests_properties(${name}-${mode} PROPERTIES TIMEOUT 300 ENVIRONMENT FTGC_OPTIONS=mode=${mode})
    if(NOT shows_a_leak)
      set_tests_properties(${name}-${mode} PROPERTIES FAIL_REGULAR_EXPRESSION "ftgc:")
    endif()
  endforeach()
endforeach()
