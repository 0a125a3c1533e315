// Queues of sleeping threads, found by address, so that a mutex needs only a byte.
#pragma once

#include <absl/functional/function_ref.h>

#include "threads/system/futex.h"

namespace ftgc::detail {

// Sleeps if `should_sleep`, which runs under the queue's lock, says so. Returns what the waker's
// `decide` returned, or false if it did not sleep.
bool park(const void* address, Clock::time_point waiting_since,
          absl::FunctionRef<bool()> should_sleep) noexcept;

// Wakes the thread that has waited longest, if any. `decide` runs under the queue's lock; it is
// told since when that thread has waited (kNever if there is none), and whether others remain.
void unpark_one(const void* address,
                absl::FunctionRef<bool(Clock::time_point since, bool more)> decide) noexcept;

void reset_parking_lot_in_child() noexcept;

}  // namespace ftgc::detail
