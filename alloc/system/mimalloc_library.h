// An instance of mimalloc that is ftgc's alone. Sharing the host's would share its options, and
// each thread's segments, which ftgc releases while that thread runs the host's code.
//
// The instance sees no MIMALLOC_ variable. It also gets no thread-specific key, with which it would
// delete a thread's heaps among the exit destructors, in no set order. ftgc ends each thread
// itself.
//
// The build takes either mimalloc_shared.cpp or mimalloc_static.cpp.
#pragma once

#include <pthread.h>

namespace ftgc::detail::mimalloc {

// The shared library that is tried first, or null if mimalloc is linked in.
extern const char* library_path;

// Returns the thread on which mimalloc started. Throws std::runtime_error, and may be tried again.
pthread_t load_library();

// Null if this version has no such function.
void* find_function(const char* name) noexcept;

}  // namespace ftgc::detail::mimalloc
