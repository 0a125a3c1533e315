#pragma once

#include <cstddef>
#include <string>

#include "gc/usage/sampling.h"

namespace ftgc::detail {

// A live-heap profile of this process, in pprof's protocol buffer.
std::string encode_heap_profile(const AllocationSamples& samples, std::size_t mean_bytes);

}  // namespace ftgc::detail
