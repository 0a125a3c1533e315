# The target ftgc_asio, for the example server and its benchmark.
include_guard(GLOBAL)

# Only Boost's headers are used. Those of 1.74 do not know that clang has coroutines.
find_path(FTGC_BOOST_INCLUDE_DIR boost/asio.hpp REQUIRED CMAKE_FIND_ROOT_PATH_BOTH)
add_library(ftgc_asio INTERFACE)
target_include_directories(ftgc_asio SYSTEM INTERFACE ${FTGC_BOOST_INCLUDE_DIR})
target_compile_definitions(ftgc_asio INTERFACE BOOST_ASIO_HAS_CO_AWAIT BOOST_ASIO_HAS_STD_COROUTINE)
