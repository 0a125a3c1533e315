find_package(CLI11 REQUIRED)

file(GLOB sources CONFIGURE_DEPENDS *.cpp scenarios/*.cpp)
add_executable(ftgc-stress ${sources})
target_include_directories(ftgc-stress PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc-stress PRIVATE ftgc::ftgc CLI11::CLI11 absl::flat_hash_map
                      absl::function_ref)
set_target_properties(ftgc-stress PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD}
                      UNITY_BUILD_BATCH_SIZE 0)
# CLI11 is most of the work of compiling, and seldom needs doing again.
set_source_files_properties(main.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON
                            COMPILE_OPTIONS "${FTGC_QUICK_TO_COMPILE}")

foreach(mode gil gil-incremental stw concurrent)
  add_test(NAME stress-${mode} COMMAND ftgc-stress --mode ${mode} --seconds 6 --seed 1)
  set_tests_properties(stress-${mode} PROPERTIES TIMEOUT 900 LABELS stress)
endforeach()

# The models are the same in every build.
if(FTGC_SANITIZE)
  return()
endif()
find_program(FTGC_SPIN spin)
if(FTGC_SPIN)
  foreach(model stop_the_world count_merging validation weak_entry weak_target
                parallel_collection workers decrement_barrier hot_objects try_incref
                sole_reference readers weak_upgrade)
    add_test(NAME model-${model} COMMAND ./check.sh ${model}.pml
             WORKING_DIRECTORY ${CMAKE_CURRENT_SOURCE_DIR}/models)
    set_tests_properties(model-${model} PROPERTIES TIMEOUT 600 LABELS models)
  endforeach()
else()
  message(STATUS "Spin is not installed, so the protocol models will not be checked")
endif()
