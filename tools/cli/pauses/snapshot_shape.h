#pragma once

#include <streambuf>

#include "tools/cli/scenario/heap_shape.h"

namespace ftgc::cli {

// The live objects of a file that HeapSnapshot::write made. It reads as a stream, since such a file
// may have gigabytes. Throws std::runtime_error, or Json's exceptions for the wrong syntax.
HeapShape snapshot_shape(std::streambuf& text);

}  // namespace ftgc::cli
