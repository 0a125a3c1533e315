find_package(nlohmann_json REQUIRED)

# It runs Graphviz's `dot`.
ftgc_add_suite(observe nlohmann_json::nlohmann_json)

# devtools/check.mjs runs this. It needs a package from npm, so it is not a ctest but
# `tools/run test devtools`.
add_executable(sample-snapshots devtools/sample_snapshots.cpp)
target_include_directories(sample-snapshots PRIVATE ${PROJECT_SOURCE_DIR})
target_link_libraries(sample-snapshots PRIVATE ftgc::ftgc)
