#include "gc/backends/parallel/head_start.h"

#include <algorithm>
#include <utility>

#include "gc/report/reporter.h"
#include "threads/world.h"

namespace ftgc::detail::head_start {
namespace {

// Relaxed: they only steer pacing.
struct alignas(64) LastCollection {
  Atomic<std::uint32_t> number;
  Atomic<std::int64_t> sweeping;
  Atomic<Clock::rep> began;
  Atomic<Clock::rep> last_swept;
};
constinit LastCollection last_collection;

FTGC_THREAD_LOCAL Clock::rep swept_here = 0;
FTGC_THREAD_LOCAL std::uint32_t given_back_in = 0;

Clock::rep ticks() noexcept { return Clock::now().time_since_epoch().count(); }

}  // namespace

std::uint32_t expect_sweeps(std::uint32_t threads) noexcept {
  last_collection.sweeping.store(threads, relaxed);
  last_collection.began.store(ticks(), relaxed);
  return last_collection.number.fetch_add(1, relaxed) + 1;
}

void note_swept(std::uint32_t collection) noexcept {
  swept_here = ticks();
  if (collection != last_collection.number.load(relaxed)) return;
  last_collection.last_swept.store(swept_here, relaxed);
  last_collection.sweeping.fetch_sub(1, relaxed);
}

void give_back(Clock::duration most) noexcept {
  const std::uint32_t collection = last_collection.number.load(relaxed);
  if (std::exchange(given_back_in, collection) == collection) return;
  const Clock::rep start = std::max(swept_here, last_collection.began.load(relaxed));
  const Clock::rep arrived = ticks();
  const auto is_even = [&] {
    return world.is_stopping() ||
           (last_collection.sweeping.load(relaxed) <= 0 &&
            ticks() - arrived >= last_collection.last_swept.load(relaxed) - start);
  };
  if (is_even()) return;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  spin_until(is_even, most);
}

}  // namespace ftgc::detail::head_start
