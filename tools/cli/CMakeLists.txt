find_package(CLI11 REQUIRED)
find_package(nlohmann_json REQUIRED)

# Decodes what users give, and makes it safe to show.
add_library(ftgc_text STATIC text/decoder.cpp text/printable.cpp)
target_include_directories(ftgc_text PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_text PRIVATE absl::str_format nlohmann_json::nlohmann_json)
set_source_files_properties(text/printable.cpp PROPERTIES COMPILE_OPTIONS ${FTGC_QUICK_TO_COMPILE})

# Reads and plays scenarios. The fuzzer and the benchmarks use it too.
add_library(ftgc_scenario STATIC scenario/line_reader.cpp scenario/player.cpp scenario/route.cpp
            scenario/scenario.cpp scenario/scenario_heap.cpp)
set_target_properties(ftgc_scenario PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD})
# The fuzzer links its own copies of these two.
set_source_files_properties(scenario/line_reader.cpp scenario/scenario.cpp
                            PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
target_include_directories(ftgc_scenario PUBLIC ${PROJECT_SOURCE_DIR})
target_link_libraries(ftgc_scenario PUBLIC ftgc::ftgc ftgc_text
                      PRIVATE absl::flat_hash_map absl::strings)

# The linker keeps the first copy of an inline function, so the measured loops come first.
add_executable(ftgc-cli pauses/measure.cpp main.cpp outputs.cpp pauses/compare.cpp
               pauses/heap_file.cpp pauses/process_group.cpp pauses/program.cpp
               pauses/snapshot_shape.cpp
               report/bounded_json.cpp report/charts.cpp report/figures.cpp report/page.cpp
               report/report.cpp report/svg.cpp report/verdict.cpp)
target_link_libraries(ftgc-cli PRIVATE ftgc_scenario ftgc_shapes absl::str_format absl::strings
                      CLI11::CLI11 nlohmann_json::nlohmann_json)
if(FTGC_SANITIZE)
  target_compile_options(ftgc-cli PRIVATE ${FTGC_QUICK_TO_COMPILE})
  set(optimised 0)
else()
  set(optimised $<CONFIG:Release,RelWithDebInfo>)
endif()
target_compile_definitions(ftgc-cli PRIVATE FTGC_VERSION_TEXT="${PROJECT_VERSION}"
                           FTGC_OPTIMISED=${optimised})
# A value of the wrong type is then reported with its path. g++ 12 misjudges the code for that.
target_compile_definitions(ftgc-cli PRIVATE JSON_DIAGNOSTICS=1)
target_compile_options(ftgc-cli PRIVATE $<$<CXX_COMPILER_ID:GNU>:-Wno-array-bounds>)

set_target_properties(ftgc-cli PROPERTIES UNITY_BUILD ${FTGC_UNITY_BUILD} UNITY_BUILD_BATCH_SIZE 0)
# The measured loops get a unit of their own, so that other code does not change what is inlined.
set_source_files_properties(main.cpp pauses/measure.cpp PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
set_source_files_properties(main.cpp PROPERTIES COMPILE_OPTIONS "${FTGC_QUICK_TO_COMPILE}")

include(GNUInstallDirs)
set_target_properties(ftgc-cli PROPERTIES OUTPUT_NAME ftgc)
if(BUILD_SHARED_LIBS)
  file(RELATIVE_PATH to_library ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
  set_target_properties(ftgc-cli PROPERTIES INSTALL_RPATH "$ORIGIN/${to_library}")
endif()
install(TARGETS ftgc-cli)
install(PROGRAMS ../dump_heap.py DESTINATION ${CMAKE_INSTALL_DATADIR}/ftgc)
