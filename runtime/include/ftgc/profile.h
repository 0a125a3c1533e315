#pragma once

#include <string>

namespace ftgc {

class Runtime;

// Writes where the objects and container storage that are now in use were allocated, in the format
// that `go tool pprof` opens. Garbage is in it too, unless you collect first. It stops no thread.
//
// Throws Error unless Options::heap_sample_bytes or Options::heap_profile is set. Throws
// std::system_error if the file cannot be written.
void write_heap_profile(Runtime& runtime, const std::string& file);

}  // namespace ftgc
