// Gives each thread a record, and takes it back when the thread ends.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

Mutator& register_new_thread() noexcept;

inline Mutator& register_this_thread() noexcept {
  Mutator* known = Mutator::current_if_any();
  return known != nullptr ? *known : register_new_thread();
}

// For a thread other than the main one that calls exit. It runs before the destructor of each
// static that exists by now.
void retire_delegate_at_exit() noexcept;

}  // namespace ftgc::detail
