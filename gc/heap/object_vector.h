#pragma once

#include <ftgc/detail/header.h>

#include <vector>

#include "gc/support/discard_pages.h"

namespace ftgc::detail {

// It may list the whole heap, on whichever thread happens to collect.
using ObjectVector = std::vector<Header*, DiscardingAllocator<Header*>>;

}  // namespace ftgc::detail
