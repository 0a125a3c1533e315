#include "gc/mutator/pause.h"

#include <absl/strings/str_cat.h>
#include <algorithm>

#include "gc/heap/hidden_types.h"
#include "gc/heap/list_marks.h"
#include "gc/report/reporter.h"
#include "gc/report/statistics.h"
#include "threads/system/scheduling.h"

namespace ftgc::detail {
namespace {

// About the time that a thread takes to wake. Naps double while no death gets anywhere.
constexpr std::chrono::microseconds kShortestNap{50};
constexpr std::chrono::microseconds kLongestNap{12'800};
// A death is idle while it frees nothing, unless its thread is waiting for a core. After the first
// time it may be waiting for a thread that is held, and after the second it is taken to be blocked.
constexpr std::chrono::microseconds kIdleBeforeRelease{750};
constexpr std::chrono::milliseconds kIdleWhenBlocked{50};
// Or after this time by the clock, since a thread of low priority may wait for seconds.
constexpr std::chrono::milliseconds kStillWhenBlocked{200};
// A thread that is still late after this time, on the same terms, is blocked or computing.
constexpr std::chrono::microseconds kMostTimeWhileLate{500};

// In a pause: a thread that hides any of the types, if those might cease to be hidden within the
// patience. It is a late one if there is any, since that hides them all.
const Mutator* thread_to_await(const Mutator& self, DeathWait wait, bool awaits_late) noexcept {
  std::uint32_t hidden = 0;
  std::uint32_t hidden_for_long = hidden_types.for_ever() | self.types_in_flux(At::safepoint);
  const Mutator* awaited = nullptr;
  Mutator::for_each([&](const Mutator& thread) {
    if (thread.is_late()) {
      (awaits_late ? hidden : hidden_for_long) |= kCustomTraced;
      awaited = &thread;
    }
    if (thread.outlasted_patience.load(relaxed) >= wait.patience.count()) {
      hidden_for_long |= thread.hidden();
    } else if (thread.hidden() != 0) {
      hidden |= thread.hidden();
      if (awaited == nullptr) awaited = &thread;
    }
  });
  const bool is_worth_it =
      (hidden_for_long & kCustomTraced) == 0 && (wait.types & hidden & ~hidden_for_long) != 0;
  return is_worth_it ? awaited : nullptr;
}

// In a pause: whether a thread that hides any type has freed something since the first look.
bool have_deaths_moved(bool is_first_look) noexcept {
  bool have_moved = false;
  Mutator::for_each([&](Mutator& thread) {
    const std::int64_t bytes = thread.ledger.net_bytes();
    if (!is_first_look && bytes >= thread.least_bytes_in_wait) return;
    thread.least_bytes_in_wait = bytes;
    have_moved |= thread.hidden() != 0;
  });
  return have_moved;
}

// Unlike sleep_detached, it keeps the thread's critical sections, as a pause does.
void take_nap(Mutator& self, Clock::duration length) noexcept {
  self.beside_pauses([length] { nap(length); });
}

// The same. Returns how much of it the other thread could use, as far as that can be told.
Clock::duration nap_beside(Mutator& self, Clock::duration length, std::uint64_t other) noexcept {
  const Clock::duration before = processor_time_of(other);
  take_nap(self, length);
  if (!is_runnable(other)) return length;
  return std::clamp<Clock::duration>(processor_time_of(other) - before, {}, length);
}

Clock::time_point stop_world(Mutator& self, bool fair) noexcept {
  const Clock::time_point requested = world.stop(
      self, fair,
      heap_mode.has_custom_traced.load(relaxed) ? Grace::for_attached_threads : Grace::brief);
  self.end_lateness();
  return requested;
}

Clock::duration watchdog_or_never() noexcept {
  const std::chrono::milliseconds patience(watchdog.patience_ms.load());
  return patience.count() != 0 ? patience : Clock::duration::max();
}

}  // namespace

WorldPause::WorldPause(Mutator& self, bool fair, DeathWait wait) noexcept
    : self_(self), requested_(stop_world(self, fair)) {
  const bool is_any_hidden = hidden_types.all() != 0 && heap_mode.has_custom_traced.load(relaxed);
  if (wait.types != 0 && is_any_hidden) await_deaths(wait);
  traversal_.emplace();
  accounts.post(self.ledger);
  nursery.empty();
  const std::uint32_t unreadable = hidden_types.all() | self.types_in_flux(At::safepoint);
  heap_mode.unreadable_types.store(unreadable, relaxed);
  heap_mode.unread_types.store(0, relaxed);
}

// The threads that are held meanwhile see it as one pause, and so it is counted as one. Inside a
// LateThreadWait it also waits for late threads that only lack a core, or on a busy machine each
// pause would make others late.
void WorldPause::await_deaths(DeathWait wait) noexcept {
  const bool awaits_late = hidden_types.hold_for_late.is_held_by(&self_);
  const Mutator* awaited = thread_to_await(self_, wait, awaits_late);
  if (awaited == nullptr) return;
  have_deaths_moved(/*is_first_look=*/true);
  Clock::duration length = kShortestNap;
  Clock::duration idle{};
  Clock::duration late{};
  Clock::time_point moved = Clock::now();
  bool is_blocked = false;
  do {
    const std::uint64_t awaited_id = awaited->system_id.load(relaxed);
    const bool was_late = awaited->is_late();
    hidden_types.hold_for_deaths.begin(&self_);
    world.resume(self_);
    hidden_types.hold_for_late.wake();
    if (idle >= kIdleBeforeRelease) {
      hidden_types.hold_for_deaths.end(&self_);
      take_nap(self_, kShortestNap);
      hidden_types.hold_for_deaths.begin(&self_);
      world.request_of_all(kStop, &self_);
    }
    const Clock::duration had = nap_beside(self_, length, awaited_id);
    stop_world(self_, /*fair=*/true);
    const bool have_moved = have_deaths_moved(/*is_first_look=*/false);
    idle = have_moved ? Clock::duration() : idle + had;
    if (have_moved) moved = Clock::now();
    is_blocked = idle >= kIdleWhenBlocked || Clock::now() - moved >= kStillWhenBlocked;
    late = was_late && awaited->is_late() ? late + had : Clock::duration();
    length = std::clamp<Clock::duration>(have_moved ? length / 2 : length * 2, kShortestNap,
                                         kLongestNap);
    awaited = thread_to_await(self_, wait, awaits_late && late < kMostTimeWhileLate);
  } while (awaited != nullptr && !is_blocked && Clock::now() - requested_ < wait.patience);
  hidden_types.hold_for_deaths.end(&self_);

  const Clock::duration outlasted = is_blocked ? Clock::duration::max() : wait.patience;
  Mutator::for_each([&](Mutator& thread) {
    if (thread.hidden() != 0 && thread.outlasted_patience.load(relaxed) < outlasted.count()) {
      thread.outlasted_patience.store(outlasted.count(), relaxed);
    }
  });
}

WorldPause::~WorldPause() {
  heap_mode.unreadable_types.store(0, relaxed);
  accounts.post(self_.ledger);
  self_.copy_heap_mode();
  hidden_types.keep_names();
  traversal_.reset();
  if (is_counted_) pauses_outside_collections.add(Clock::now() - requested_);
  world.resume(self_, wakes_);
  self_.come_back();
}

LateThreadWait::LateThreadWait(Mutator& self, Clock::duration patience,
                               Clock::duration report_after) noexcept
    : self_(self),
      patience_(patience),
      report_at_(report_after <= patience ? start_ + report_after : kNever) {}

// It goes on for a while after the report, since that may be what brings the thread back.
LateThreadWait::LateThreadWait(Mutator& self) noexcept
    : LateThreadWait(
          self,
          std::max<Clock::duration>(kLongestDeathWait.patience,
                                    std::chrono::milliseconds(watchdog.patience_ms.load() + 1000)),
          watchdog_or_never()) {}

LateThreadWait::~LateThreadWait() { hidden_types.hold_for_late.end(&self_); }

void LateThreadWait::report() const noexcept {
  Mutator::for_each([](const Mutator& thread) {
    if (!thread.is_late()) return;
    reporter().report(Diagnostic::Kind::late_thread, [&] {
      const std::string names = hidden_types.names();
      return absl::StrCat(
          describe(thread), " is attached, but has reached no safepoint, so no cycle through ",
          names.empty() ? "a custom-traced type" : names, " can be collected. The heap has ",
          accounts.bytes() >> 20U,
          " MiB. Put an ftgc::Detach around its blocking calls and call ftgc::safepoint() in its "
          "long loops, or keep those types' edges in Fields and ftgc::Vectors");
    });
  });
}

bool LateThreadWait::await() noexcept {
  const Clock::time_point deadline = start_ + patience_;
  const auto has_outlasted = [this](const ThreadRecord& record) {
    const auto& thread = static_cast<const Mutator&>(record);
    return thread.is_late() && thread.outlasted_while_late.load(relaxed) >= patience_.count();
  };
  if (Clock::now() >= deadline || world.find(has_outlasted) != nullptr) return false;
  hidden_types.hold_for_late.begin(&self_);
  const auto await_until = [this](Clock::time_point end) {
    const ThreadEventScope event(ThreadEvent::Kind::throttled);
    bool have_come = false;
    self_.beside_pauses([&] { have_come = hidden_types.await_late(end); });
    return have_come;
  };
  if (await_until(std::min(report_at_, deadline))) return true;
  if (std::exchange(report_at_, kNever) != kNever) report();
  if (await_until(deadline)) return true;
  Mutator::for_each([this](Mutator& thread) {
    if (thread.is_late()) thread.outlasted_while_late.store(patience_.count(), relaxed);
  });
  return false;
}

}  // namespace ftgc::detail
