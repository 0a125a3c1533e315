// Checks that share no code with trial deletion. Both run in a pause.
#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "gc/heap/tracked_objects.h"

namespace ftgc::detail {

// A sentence for each fault.
std::vector<std::string> verify_heap(const TrackedObjects& heap);

struct WrongVerdict : std::logic_error {
  using std::logic_error::logic_error;
};

// Throws WrongVerdict if a test of the whole heap would find any of `garbage` alive.
void check_verdict(const TrackedObjects& heap, std::span<Header* const> garbage);

}  // namespace ftgc::detail
