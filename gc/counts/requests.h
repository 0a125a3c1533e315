#pragma once

#include <cstdint>

#include "threads/thread_record.h"

namespace ftgc::detail {

enum CollectorRequest : std::uint32_t {
  kMerge = kFirstFreeRequest,
  kCollect = kFirstFreeRequest << 1U,  // see whether a collection is due
  kTrim = kFirstFreeRequest << 2U,
};

}  // namespace ftgc::detail
