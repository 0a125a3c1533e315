#include "gc/backends/concurrent/assists.h"

#include <bit>
#include <new>

#include "alloc/test_hooks.h"
#include "threads/system/futex.h"
#include "threads/world.h"

namespace ftgc::detail {

void Assists::work_in(std::size_t partition) noexcept {
  std::size_t work = 0;
  try {
    std::size_t last = 0;
    do {
      work += last = (*step_)(partition);
    } while (last != 0 && work < budget_ && (state_.load(relaxed) & kOpen) != 0 &&
             !world.is_stopping());
  } catch (const std::bad_alloc&) {
    out_of_memory_.store(true, relaxed);
  }
  work_.fetch_add(work, relaxed);
}

std::size_t Assists::share(std::uint32_t partitions, std::size_t budget, PartitionStep step) {
  if (partitions == 0) return 0;
  step_ = &step;
  budget_ = budget;
  work_.store(0, relaxed);
  state_.store(kOpen | (partitions & (partitions - 1)), release);
  work_in(static_cast<std::size_t>(std::countr_zero(partitions)));
  state_.fetch_and(~(kOpen | kOffers), relaxed);
  spin_until([this] { return state_.load(acquire) == 0; }, Clock::duration::max());
  if (out_of_memory_.exchange(false, relaxed)) throw std::bad_alloc();
  return work_.load(relaxed);
}

bool Assists::try_assist() noexcept {
  // Long enough to span the gap between two slices, and far shorter than a sleep.
  constexpr std::chrono::microseconds kPatience{10};
  std::uint32_t offers = 0;
  const auto has_joined = [&] {
    std::uint32_t state = state_.load(relaxed);
    offers = state & kOffers;
    return offers != 0 &&
           state_.compare_exchange(state, (state & (state - 1)) + kAssistant, acquire);
  };
  if (!spin_until(has_joined, kPatience)) return false;
  yield_point("scan.assist");
  work_in(static_cast<std::size_t>(std::countr_zero(offers)));
  state_.fetch_sub(kAssistant, release);
  return true;
}

}  // namespace ftgc::detail
