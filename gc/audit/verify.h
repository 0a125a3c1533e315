// Checks that share no code with the exact test. Both run in a pause.
#pragma once

#include <span>
#include <stdexcept>
#include <string>
#include <vector>

#include "gc/collect/backend.h"

namespace ftgc::detail {

// A sentence for each fault.
std::vector<std::string> verify_heap(const Backend& backend);

struct WrongVerdict : std::logic_error {
  using std::logic_error::logic_error;
};

// Throws WrongVerdict if a test of the whole heap would find any of `garbage` alive.
void check_verdict(const Backend& backend, std::span<Header* const> garbage);

}  // namespace ftgc::detail
