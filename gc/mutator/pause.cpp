#include "gc/mutator/pause.h"

#include "gc/report/statistics.h"
#include "threads/safepoint_hold.h"

namespace ftgc::detail {
namespace {

// The first is about the time that a thread takes to wake. It doubles after each nap in which no
// death got anywhere, so one that is blocked is given up on after 50 ms in all.
constexpr std::chrono::microseconds kShortestNap{50};
constexpr int kMostIdleNaps = 10;
// From here on, a death may be waiting for one of the threads that are held.
constexpr int kIdleNapsBeforeRelease = 4;

// In a pause.
std::uint32_t types_hidden_by(const Mutator& thread) noexcept {
  // The end of a Ref does not say where it lay, so any death may be a key's.
  return (thread.containers_in_flux != 0 ? kFragile : 0U) |
         (thread.left_inside_a_death ? kOwningKeys : 0U);
}

// In a pause: whether any of the types is hidden now, and might cease to be within the patience.
bool is_worth_waiting(const Mutator& self, DeathWait wait) noexcept {
  std::uint32_t hidden = 0;
  std::uint32_t hidden_for_long = 0;
  Mutator::for_each([&](const Mutator& thread) {
    const bool stays = &thread == &self || !thread.in_use.load() ||
                       thread.outlasted_patience.load(relaxed) >= wait.patience.count();
    (stays ? hidden_for_long : hidden) |= types_hidden_by(thread);
  });
  return (wait.types & hidden & ~hidden_for_long) != 0;
}

// In a pause: whether a thread that hides any type has freed something since the first look.
bool have_deaths_moved(bool is_first_look) noexcept {
  bool have_moved = false;
  Mutator::for_each([&](Mutator& thread) {
    const std::int64_t bytes = thread.ledger.net_bytes();
    if (!is_first_look && bytes >= thread.least_bytes_in_wait) return;
    thread.least_bytes_in_wait = bytes;
    have_moved |= types_hidden_by(thread) != 0;
  });
  return have_moved;
}

// Unlike sleep_detached, it keeps the thread's critical sections, as a pause does.
void take_nap(Mutator& self, Clock::duration length) noexcept {
  self.beside_pauses([length] { futex_wait(Atomic<std::uint32_t>(), 0, Clock::now() + length); });
}

}  // namespace

WorldPause::WorldPause(Mutator& self, bool fair, DeathWait wait) noexcept
    : self_(self), requested_(world.stop(self, fair)) {
  self.left_inside_a_death = self.open_deaths.any();
  if (wait.types != 0 && is_worth_waiting(self, wait)) await_deaths(wait);
  traversal_.emplace();
  accounts.post(self.ledger);
  std::uint32_t unreadable = 0;
  Mutator::for_each([&](const Mutator& thread) { unreadable |= types_hidden_by(thread); });
  heap_mode.unreadable_types.store(unreadable, relaxed);
  heap_mode.unread_types.store(0, relaxed);
  if (unreadable == 0) heap_mode.unread_since_bytes.store(0, relaxed);
}

// The threads that are held meanwhile see it as one pause, and so it is counted as one.
void WorldPause::await_deaths(DeathWait wait) noexcept {
  have_deaths_moved(/*is_first_look=*/true);
  int idle_naps = 0;
  do {
    safepoint_hold.begin(&self_);
    world.resume();
    if (idle_naps >= kIdleNapsBeforeRelease) {
      safepoint_hold.end(&self_);
      take_nap(self_, kShortestNap);
      safepoint_hold.begin(&self_);
      world.request_of_all(kStop, &self_);
    }
    take_nap(self_, kShortestNap * (1 << idle_naps));
    world.stop(self_, /*fair=*/true);
    if (!have_deaths_moved(/*is_first_look=*/false)) ++idle_naps;
  } while (is_worth_waiting(self_, wait) && idle_naps < kMostIdleNaps &&
           Clock::now() - requested_ < wait.patience);
  safepoint_hold.end(&self_);

  const Clock::duration outlasted =
      idle_naps < kMostIdleNaps ? wait.patience : Clock::duration::max();
  Mutator::for_each([&](Mutator& thread) {
    if (thread.left_inside_a_death && thread.outlasted_patience.load(relaxed) < outlasted.count()) {
      thread.outlasted_patience.store(outlasted.count(), relaxed);
    }
  });
}

WorldPause::~WorldPause() {
  heap_mode.unreadable_types.store(0, relaxed);
  accounts.post(self_.ledger);
  self_.copy_heap_mode();
  traversal_.reset();
  if (ftgc_detail_owner_id != kNobody) ftgc_detail_owner_id = visible_id(ftgc_detail_owner_id);
  if (is_counted_) pauses_outside_collections.add(Clock::now() - requested_);
  world.resume(wakes_);
}

}  // namespace ftgc::detail
