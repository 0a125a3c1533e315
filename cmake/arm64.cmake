# A toolchain file: Debian's cross compiler for arm64, with qemu-user to run what it builds.
# `tools/run test arm64` unpacks the arm64 libraries into sysroot/ in the build folder.

set(CMAKE_SYSTEM_NAME Linux)
set(CMAKE_SYSTEM_PROCESSOR aarch64)
set(CMAKE_C_COMPILER aarch64-linux-gnu-gcc)
set(CMAKE_CXX_COMPILER aarch64-linux-gnu-g++)

set(CMAKE_FIND_ROOT_PATH ${CMAKE_BINARY_DIR}/sysroot)
set(CMAKE_FIND_ROOT_PATH_MODE_PROGRAM NEVER)
foreach(kind IN ITEMS LIBRARY INCLUDE PACKAGE)
  set(CMAKE_FIND_ROOT_PATH_MODE_${kind} ONLY)
endforeach()

# Pages of 64 KiB, as some arm64 systems have. qemu keeps a record of each page that is reserved, so
# a limit on address space makes each start much quicker.
set(CMAKE_CROSSCOMPILING_EMULATOR
    prlimit --as=8000000000 qemu-aarch64 -p 65536 -L /usr/aarch64-linux-gnu
    -E LD_LIBRARY_PATH=${CMAKE_BINARY_DIR}/sysroot/usr/lib/aarch64-linux-gnu)
