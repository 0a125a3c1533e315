#include "gc/control/stalls.h"

#include <absl/strings/str_cat.h>

#include <algorithm>

#include "gc/heap/heap_mode.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"
#include "threads/system/stacks.h"

namespace ftgc::detail {
namespace {

// Of the collection lock, at the last report. Relaxed: it only spares the host a repeat.
constinit Atomic<std::uint64_t> releases_at_report{UINT64_MAX};
// Other threads go on collecting beside these two causes, so each is reported only once.
constinit Atomic<bool> has_reported_starving;
constinit Atomic<bool> has_reported_delegating;
// Until a pass has read everything.
constinit Atomic<bool> has_reported_unread;

// Null if nothing is amiss. What the running code has opened by itself is the host's own wish.
const char* cause_of_stall(const Mutator& self, const Backend& backend) noexcept {
  const Options& options = backend.services().settings.options;
  if (self.collecting) {
    return CollectionLock::is_held_by_a_caller()
               ? nullptr
               : "a finalizer, destructor or listener of the last one has parked its fiber";
  }
  if (self.no_collect_depth != 0 || self.once_depth != 0) {
    return seems_local_of_a_caller(self.newest_no_collect)
               ? nullptr
               : "a NoCollect, OnceFlag or FinalizerThread::run is open on another fiber or "
                 "coroutine";
  }
  if (self.sections.is_inside_one()) {
    return seems_local_of_a_caller(self.sections.newest_scope())
               ? nullptr
               : "a CriticalSection is open on another fiber or coroutine";
  }
  if (self.open_deaths.enclose_caller()) return nullptr;
  if (self.delegates() && options.host_threads_only && !CollectionLock::is_held()) {
    if (has_reported_delegating.exchange(true, relaxed)) return nullptr;
    return "with host_threads_only, a thread that is not attached or that holds an ftgc::Mutex "
           "collects only when it calls ftgc::safepoint()";
  }
  if (self.has_no_wait_site && backend.next_action().is_starved &&
      !has_reported_starving.exchange(true, relaxed)) {
    return "it makes and drops objects only while it holds a lock that destructors take, and lets "
           "that go too briefly for them. Make that lock an ftgc::Mutex, or keep a handle until "
           "after the lock's end";
  }
  return CollectionLock::has_stalled_for(patience_of(options) / 4)
             ? "a finalizer, destructor or listener of the last one is blocked or parked, on "
               "another thread"
             : nullptr;
}

constexpr std::size_t kLeastExcess = std::size_t{16} << 20U;

// Collections do run meanwhile, and take such garbage for alive, so the heap's goal is no guide.
void report_if_containers_stay_unread(const Backend& backend, std::size_t live) noexcept {
  if (!backend.has_grown_unread()) {
    if (has_reported_unread.load(relaxed)) has_reported_unread.store(false, relaxed);
    return;
  }
  // The pass itself names a thread that is late.
  if (backend.was_held_up_by_late_thread() || has_reported_unread.exchange(true, relaxed)) return;
  reporter().report(Diagnostic::Kind::stalled, [&] {
    return absl::StrCat(
        "the heap has grown to ", live >> 20U,
        " MiB, but cycles through custom-traced objects cannot be collected: a "
        "destructor or finalizer is blocked or parked, or an unattached thread is blocked in a "
        "CriticalSection, perhaps with a standard container half changed");
  });
}

}  // namespace

Clock::duration patience_of(const Options& options) noexcept {
  return options.watchdog.count() != 0 ? options.watchdog : Options{}.watchdog;
}

void report_if_stalled(const Mutator& self, const Backend& backend) noexcept {
  const std::size_t live = accounts.live_bytes();
  const std::size_t heap = accounts.bytes();
  report_if_containers_stay_unread(backend, live);
  if (heap < live + kLeastExcess || heap < live + 2 * backend.allowance(live)) return;
  const char* cause = cause_of_stall(self, backend);
  const std::uint64_t ended = CollectionLock::count_ended();
  if (cause == nullptr || releases_at_report.exchange(ended, relaxed) == ended) return;
  reporter().report(Diagnostic::Kind::stalled, [&] {
    return absl::StrCat("the heap has grown to ", heap >> 20U, " MiB, but ", describe(self),
                        " can run no collection: ", cause);
  });
}

void forget_stalls() noexcept {
  releases_at_report.store(UINT64_MAX, relaxed);
  has_reported_starving.store(false, relaxed);
  has_reported_delegating.store(false, relaxed);
  has_reported_unread.store(false, relaxed);
}

std::size_t finalizer_allowance(const Backend& backend) noexcept {
  const Services& services = backend.services();
  const std::size_t live = accounts.live_bytes();
  const std::size_t allowance =
      backend.allowance(live - std::min(live, services.finalizers.bytes()));
  // Smaller goals are for eager collection, and are no reason to make threads wait.
  return std::max(allowance, std::size_t{8} << 20U);
}

void await_finalizer_thread(Mutator& self, Services& services, std::size_t allowance) noexcept {
  if (services.finalizers.bytes() <= allowance || !self.may_wait_for_collector()) return;
  Mutator* chosen = finalizer_thread.load();
  if (chosen == nullptr || chosen == &self) return;
  services.finalizers.hurry(*chosen);
  services.finalizers.await_room(allowance, patience_of(services.settings.options));
}

}  // namespace ftgc::detail
