// Gives each thread a record, and takes it back when the thread ends.
#pragma once

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

Mutator& register_new_thread() noexcept;

inline Mutator& register_this_thread() noexcept {
  Mutator* known = Mutator::current_if_any();
  return known != nullptr ? *known : register_new_thread();
}

// In the child of a fork, which has freed those of the other threads.
void count_free_records() noexcept;

}  // namespace ftgc::detail
