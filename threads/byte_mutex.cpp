#include <ftgc/detail/byte_mutex.h>

#include "alloc/fatal.h"
#include "alloc/test_hooks.h"
#include "threads/parking_lot.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

constexpr int kSpins = 100;
constexpr std::chrono::milliseconds kHandOverAfter{1};

}  // namespace

void ByteMutex::lock_slow() noexcept {
  for (int spins = 0; spins < kSpins; ++spins) {
    relax_cpu();
    if (try_lock()) return;
  }
  const WaitScope waiting;
  const Clock::time_point since = Clock::now();
  constexpr std::uint8_t kContended = kLocked | kHasWaiters;
  while (!try_lock()) {
    // Relaxed: the parking lot's lock orders this flag with unlock_slow.
    std::uint8_t expected = kLocked;
    bits_.compare_exchange(expected, kContended, relaxed);
    yield_point("mutex.park");
    if (park(this, since, [this] { return bits_.load(relaxed) == kContended; })) return;
  }
}

void ByteMutex::unlock_slow() noexcept {
  if (!is_locked()) fatal("unlock of a mutex that is not locked");
  unpark_one(this, [this](Clock::time_point since, bool more) {
    const bool hand_over = since != kNever && Clock::now() - since >= kHandOverAfter;
    // Release pairs with the acquire in try_lock. A handover is ordered by the parking lot.
    bits_.store((hand_over ? kLocked : 0) | (more ? kHasWaiters : 0), release);
    return hand_over;
  });
}

}  // namespace ftgc::detail
