#pragma once

#include <string>

#include "tools/cli/scenario/heap_shape.h"

namespace ftgc::cli {

// The live objects of a heap snapshot, which is JSON, or those that a scenario leaves. Throws
// std::runtime_error, with the file and the cause.
HeapShape read_heap(const std::string& path, const std::string& encoding);

}  // namespace ftgc::cli
