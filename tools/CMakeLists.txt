# Programs for users. They use the public API alone.
add_subdirectory(workloads)
add_subdirectory(cli)
