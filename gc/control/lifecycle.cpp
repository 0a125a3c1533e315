// The start and the end of a runtime.
#include <ftgc/detail/shared_slot.h>

#include <algorithm>
#include <stdexcept>
#include <string>

#include "alloc/fatal.h"
#include "alloc/system/cgroup.h"
#include "gc/audit/leaks.h"
#include "gc/control/admission.h"
#include "gc/control/collector.h"
#include "gc/control/fork.h"
#include "gc/control/modes.h"
#include "gc/control/stalls.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/heap/root_buffer.h"
#include "gc/mutator/death.h"
#include "gc/mutator/orphans.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/scopes.h"
#include "gc/mutator/sleepers.h"
#include "gc/mutator/trim.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/reporter.h"
#include "threads/single_lock.h"
#include "threads/system/scheduling.h"

namespace ftgc::detail {
namespace {

void report_late_thread(const ThreadRecord& late, Watchdog::Fault fault,
                        std::chrono::milliseconds waited) {
  reporter().report(Diagnostic::Kind::late_thread, [&] {
    const std::string time = std::to_string(waited.count()) + " ms";
    if (fault == Watchdog::Fault::is_stuck_in_runtime) {
      return describe(late) + " has not left ftgc for " + time +
             ", and a collection waits for it. It has lost its core, or is blocked in a signal "
             "handler, a diagnostic hook, or the comparison or copy of a Dict's key";
    }
    return describe(late) + " holds the single lock, but has reached no safepoint for " + time +
           ", and other threads wait for it. Put an ftgc::Detach around blocking calls, use "
           "ftgc::Mutex and ftgc::OnceFlag in place of std::mutex and function-local statics, and "
           "call ftgc::safepoint() in long loops";
  });
}

// In a pause. Makes `make` look again, and tells apart objects that are still being constructed.
void begin_epoch(bool linked) noexcept {
  heap_mode.epoch.store((heap_mode.epoch.load(relaxed) | 1U) + (linked ? 2 : 1), relaxed);
}

}  // namespace

void Collector::install(Mutator& self, Options options) {
  const CgroupLimits container = read_cgroup_limits();

  try {
    open_arena(container.memory);
  } catch (const std::runtime_error& error) {
    throw Error(std::string("ftgc: ") + error.what());
  }
  start_sampling(options);
  if (end_some_lease == nullptr) end_some_lease = end_lease_of_a_sleeper;
  note_process_scheduling();
  std::shared_ptr<Backend> backend = make_backend(options.mode, *this);
  reporter().open(std::exchange(options.on_diagnostic, nullptr));
  watchdog.report.store(report_late_thread);
  watchdog.patience_ms.store(options.watchdog.count());
  single_lock.set_switch_interval(options.switch_interval);
  workers.set_count(options.workers != 0 ? options.workers : container.cores);
  forget_collapses();
  forget_stalls();
  forget_overdraft();
  statistics.update([](Stats& totals) { totals = {}; });
  settings.enabled.store(options.automatic);
  settings.set_thresholds(options.thresholds.value_or(default_thresholds(options.mode)),
                          /*are_defaults=*/!options.thresholds);
  settings.set_debug(options.debug);
  {
    // Threads may still be attached to the last runtime, or be dropping its objects.
    WorldPause pause(self);
    pause.leave_uncounted();
    pauses_outside_collections.reset();
    heap_mode.single_lock.store(has_single_lock(options.mode), relaxed);
    begin_epoch(has_single_lock(options.mode));
    accounts.set_live_bytes(accounts.bytes());
    heap_mode.has_runtime.store(true, relaxed);
    // The rest is for the side tables, the allocator's free space and the host's other memory.
    settings.default_soft_heap_limit = container.memory / 3 * 2;
    settings.set_soft_heap_limit(options.soft_heap_limit);
    settings.heap_limit.store(options.heap_limit);
    settings.options = std::move(options);
    backend_ = std::move(backend);
    backend_->start();
  }
  self.reenter();
}

void Collector::start(const void* runtime, Options options) {
  Stage closed = Stage::closed;
  if (!stage_.compare_exchange(closed, Stage::opening)) {
    throw Error("ftgc: another Runtime is alive: share that one, or destroy it first");
  }
  try {
    const NoCancel no_cancel;
    install_fork_handlers();
    const LastVisit visit;
    install(Mutator::current(), std::move(options));
  } catch (...) {
    stage_.store(Stage::closed);
    throw;
  }
  runtime_.store(runtime);
  settings.closing.store(false);
  stage_.store(Stage::open);
}

void Collector::collect_at_shutdown(Mutator& self) noexcept {
  finish_slices(self);
  finalizers.unchoose();
  finalizers.run(self);
  // Destructors may let go of further cycles, or make new ones for ever.
  constexpr int kMostRounds = 16;
  for (int round = 0; round < kMostRounds; ++round) {
    // Or threads that make garbage slowly would keep it going to the end.
    if (round == 1) budgets_while_closing_.store(0);
    for (Header* object : kept_garbage.take_all()) drop(object);
    const auto once = [&] { return collect_all(self, Reason::shutdown); };
    if (outwait_late_threads(self, once(), once).collected == 0) break;
  }
  for (Header* object : kept_garbage.take_all()) drop(object);
}

// No collection can be finished or begun, but other threads would only be made to throw by an
// ending. So they go on, with no collections, for as long as the process does.
void Collector::abandon(Mutator& self) noexcept {
  settings.closing.store(true);
  stage_.store(Stage::abandoned);
  finalizers.unchoose();
  reporter().abandon();
  if (self.collecting) CollectionLock::abandon(self);
}

void Collector::shut_down() noexcept {
  Mutator& self = register_this_thread();

  if (is_exiting_from_host_code) {
    abandon(self);
    return;
  }
  if (self.collecting || is_traversing) fatal("a Runtime was destroyed inside its own collection");
  const NoCancel no_cancel;
  constexpr std::int32_t kBudgetsWhileClosing = 64;
  budgets_while_closing_.store(kBudgetsWhileClosing);
  settings.closing.store(true);
  stage_.store(Stage::closing);
  const LastVisit visit;
  const ScopeId attached = self.open_scope(Presence::attached);
  backend_->stop();
  destroy_orphans(self);
  Chain dead;
  {
    const CollectionLock lock(self, CollectionLock::kWait);
    collect_at_shutdown(self);
    const WorldPause pause(self);
    if (settings.options.report_leaks) report_leaks(*backend_);
    stop_all_counting_per_thread(dead);
    backend_->untrack_all(self.ledger);
    delegate.store(nullptr, relaxed);
    backend_ = nullptr;
    root_buffers.are_kept.store(false, relaxed);
    root_buffers.forget_all();
    heap_mode.has_runtime.store(false, relaxed);
    begin_epoch(false);
  }
  while (Header* object = dead.pop()) destroy_object(object);
  later_drops.drop_the_last();
  destroy_orphans(self);
  trim_if_shrunk(self);
  reporter().close();
  runtime_.store(nullptr);
  end_scope(self, attached);
  stage_.store(Stage::closed);
}

void Collector::reset_in_child(const Mutator& self) noexcept {
  const bool lock_was_lost = CollectionLock::reset_in_child(self);
  workers.disable_for_ever();
  reporter().reset_in_child();
  if (FinalizerQueue::is_for_another_thread(self)) finalizers.unchoose();
  if (has_backend()) backend_->reset_in_child(lock_was_lost);
}

}  // namespace ftgc::detail
