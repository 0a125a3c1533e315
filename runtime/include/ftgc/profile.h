/// \file
/// Profiles of where memory was allocated.
#pragma once

#include <string>

namespace ftgc {

class Runtime;

/// Writes where the objects and container storage that are in use were allocated, for
/// `go tool pprof`.
///
/// Garbage is in the profile too, unless you collect first. It stops no thread.
///
/// \throws Error unless Options::heap_sample_bytes or Options::heap_profile is set.
/// \throws std::system_error if the file cannot be written.
/// \ingroup observing
void write_heap_profile(Runtime& runtime, const std::string& file);

}  // namespace ftgc
