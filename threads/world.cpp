#include "threads/world.h"

#include <absl/strings/str_cat.h>
#include <ftgc/detail/sanitizers.h>

#include <fstream>
#include <memory>

#include <algorithm>
#include <utility>
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "threads/system/cancellation.h"
#include "threads/system/process_barrier.h"
#include "threads/system/scheduling.h"

namespace ftgc::detail {

FTGC_THREAD_LOCAL const Atomic<std::uint32_t>* this_thread_requests = &kAlwaysRequested;

namespace {

using std::chrono::microseconds;

// About the length of a short pause. Waking a sleeper would add tens of microseconds to each.
constexpr microseconds kSpin{400};
// A thread that is making objects reaches a safepoint within this time, which a barrier would take.
constexpr microseconds kShortGrace{10};
// For threads that are worth awaiting, from when the last one stopped.
constexpr microseconds kLongGrace{500};
// A thread that has a core lowers its flag well within this time. It doubles with each attempt, so
// that one succeeds in the end.
constexpr microseconds kFirstPatience{250};
constexpr microseconds kMostPatience{64'000};
// A thread that goes back to host code tells nobody, so a stopper looks again this often.
constexpr microseconds kBetweenLooks{50};
// In case the pause for which they are held never comes.
constexpr microseconds kLongestHold{5000};

// The order of the two stores does not matter, since a barrier follows both.
void divert(InlineState& state) noexcept {
  __atomic_fetch_and(&state.owner_id, ~std::uintptr_t{1}, __ATOMIC_SEQ_CST);
  __atomic_store_n(&state.is_diverted, true, __ATOMIC_SEQ_CST);
}

// An Atomic, so that a host's TSan hears of the order too.
Atomic<bool>& as_atomic(bool& flag) noexcept { return reinterpret_cast<Atomic<bool>&>(flag); }

// Pairs with ftgc_detail_lower_flag, and so carries all that the thread did before that.
bool has_a_flag_set(const ThreadRecord& thread) noexcept {
  return as_atomic(thread.inline_state().in_runtime).load() ||
         as_atomic(thread.inline_state().in_inline_path).load();
}

bool is_in(const ThreadRecord& thread) noexcept { return thread.state.load() == ThreadState::in; }

// Unlike spin_until, it keeps the core.
template <class Ready>
bool spin_briefly(Ready ready) noexcept {
  for (const Clock::time_point end = Clock::now() + kShortGrace; !ready(); relax_cpu()) {
    if (Clock::now() >= end) return false;
  }
  return true;
}

// Waits until `count_left` gives 0, or has not fallen for `patience`.
template <class CountLeft>
bool await_while_falling(Signal& progress, CountLeft count_left,
                         Clock::duration patience) noexcept {
  std::size_t left = 0;
  if (spin_briefly([&] { return (left = count_left()) == 0; })) return true;
  for (Clock::time_point end = Clock::now() + patience; left != 0;) {
    const Clock::time_point now = Clock::now();
    if (now >= end) return false;
    const std::size_t before = left;
    const auto has_fallen = [&] { return (left = count_left()) < before; };
    if (world.is_crowded() ? progress.wait(has_fallen, now + kBetweenLooks)
                           : spin_until(has_fallen, kBetweenLooks)) {
      end = Clock::now() + patience;
    }
  }
  return true;
}

}  // namespace

Clock::time_point Watchdog::deadline(Clock::time_point start) const noexcept {
  const std::chrono::milliseconds patience(patience_ms.load());
  return patience.count() == 0 ? kNever : start + patience;
}

void Watchdog::bark(const ThreadRecord& late, Fault fault, Clock::time_point start) const noexcept {
  if (auto* hook = report.load()) {
    hook(late, fault, std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start));
  }
}

void World::add(ThreadRecord& thread) noexcept {
  ThreadRecord* head = head_.load();
  do {
    thread.next = head;
  } while (!head_.compare_exchange(head, &thread));
}

void World::request_of_all(std::uint32_t bits, const ThreadRecord* except) const noexcept {
  for_each_active([&](ThreadRecord& thread) {
    if (&thread != except && thread.in_use.load()) thread.request(bits);
  });
}

// The other threads' side

template <class Ready>
void World::await_resumption(Ready ready) noexcept {
  progress_.notify();
  if (is_crowded() || !spin_until(ready, kSpin)) resumed_.wait(ready);
}

Clock::time_point World::enter(ThreadRecord& self, At at) noexcept {
  const Stage barring = at == At::safepoint ? Stage::asking : Stage::stopping;
  const auto may_enter = [&] { return stage_.load() < barring; };

  Clock::time_point held_up = kNever;
  for (;;) {
    self.state.store(ThreadState::in);
    if (!self.is_active.load()) {
      self.is_active.store(true);
      self.next_active = active_.load();
      while (!active_.compare_exchange(self.next_active, &self)) {
      }
    }
    yield_point("world.enter");
    // Only a pause empties the list, and one may have ended just now.
    if (may_enter() && self.is_active.load()) break;
    if (held_up == kNever) {
      waiting_.fetch_add(1);
      held_up = Clock::now();
    }
    self.state.store(ThreadState::suspended);
    await_resumption(may_enter);
  }
  self.may_be_counting.store(true, relaxed);  // no pause can begin before this Visit ends
  if (held_up != kNever && waiting_.fetch_sub(1) == 1) progress_.notify();
  return held_up;
}

Clock::time_point World::await_eviction(ThreadRecord& self) noexcept {
  Atomic<bool>& in_runtime = as_atomic(ftgc_detail_thread.in_runtime);
  const auto may_go_on = [this] { return stage_.load() != Stage::stopping; };
  const auto stand_aside = [&] {
    self.may_be_counting.store(false);
    in_runtime.store(false);
  };
  const bool is_held = self.has_low_priority.load(relaxed) && holds_low_priority_.load();
  if (is_held) {
    stand_aside();
    resumed_.wait([this] { return !holds_low_priority_.load(); }, Clock::now() + kLongestHold);
    holds_low_priority_.store(false);
  }
  Clock::time_point held_up = kNever;
  // This store is seq_cst, so it needs no barrier from the stopper.
  for (in_runtime.store(true); !may_go_on(); in_runtime.store(true)) {
    if (held_up == kNever) {
      waiting_.fetch_add(1);
      held_up = Clock::now();
    }
    stand_aside();
    yield_point("world.await_eviction");
    await_resumption(may_go_on);
  }
  if (is_in(self)) self.may_be_counting.store(true, relaxed);
  if (held_up != kNever && waiting_.fetch_sub(1) == 1) progress_.notify();
  return held_up;
}

void World::leave(ThreadRecord& self) noexcept {
  divert(ftgc_detail_thread);
  self.may_be_counting.store(false, relaxed);  // the next store publishes it
  self.state.store(ThreadState::out);
  yield_point("world.leave");
  progress_.notify();
}

void World::end_visit() noexcept {
  as_atomic(ftgc_detail_thread.in_runtime).store(false, release);
  if (is_stopping()) progress_.notify();
}

void World::await_stopper() noexcept {
  const auto has_done = [this] { return stage_.load() == Stage::running || is_stopped_.load(); };
  wait_until(has_done);
}

void World::open_inline_paths(std::uintptr_t id, bool diverted) const noexcept {
  ftgc_detail_thread.birth_id = id | 1U;
  if (!has_process_barrier()) {
    id &= ~std::uintptr_t{1};
    diverted = true;
  }
  if (ftgc_detail_owner_id() == id && is_diverted() == diverted) return;
  __atomic_store_n(&ftgc_detail_thread.owner_id, id, __ATOMIC_RELAXED);
  // Either a stopper's diversion comes after both stores, or the load below sees its stage.
  as_atomic(ftgc_detail_thread.is_diverted).store(diverted);
  yield_point("world.open_inline_paths");
  if (stage_.load() == Stage::stopping) divert(ftgc_detail_thread);
}

// The stopper's side

void World::lock_stopper(ThreadRecord& self) noexcept {
  FTGC_ASSERT(is_in_runtime() && is_in(self), "pauses wait for the stopper");
  self.keeps_sections = true;
  stopper_.lock();
  self.keeps_sections = false;
}

bool World::try_hold_low_priority(ThreadRecord& self) noexcept {
  const auto for_each_low = [&](auto use) {
    for_each_active([&](ThreadRecord& thread) {
      if (&thread != &self && thread.has_low_priority.load(relaxed) && is_in(thread)) use(thread);
    });
  };
  bool is_any = false;
  for_each_low([&](ThreadRecord& /*thread*/) { is_any = true; });
  if (!is_any) return true;
  lock_stopper(self);
  stage_.store(Stage::looking);
  holds_low_priority_.store(true);
  for_each_low([](ThreadRecord& thread) {
    thread.request(kStop);
    divert(thread.inline_state());
  });
  const bool are_held = spin_briefly([&] {
    bool is_any_flagged = false;
    for_each_low([&](ThreadRecord& thread) { is_any_flagged |= has_a_flag_set(thread); });
    return !is_any_flagged;
  });
  stage_.store(Stage::running);
  stopper_.unlock();
  return are_held;
}

void World::await_safepoints(const ThreadRecord& self, Grace grace) noexcept {
  stage_.store(Stage::asking);
  yield_point("world.stop");
  unsigned threads = 1 + waiting_.load();
  for_each_active([&](ThreadRecord& thread) {
    if (&thread == &self || !is_in(thread)) return;
    thread.request(kStop);
    ++threads;
  });
  is_crowded_.store(threads > process_cores(), relaxed);
  const auto count = [&](bool only_those_worth_it) {
    std::size_t left = 0;
    for_each_active([&](const ThreadRecord& thread) {
      const bool counts = !only_those_worth_it || thread.is_worth_awaiting.load(relaxed);
      left += &thread != &self && counts && is_in(thread) ? 1 : 0;
    });
    return left;
  };
  if (spin_briefly([&] { return count(false) == 0; })) return;
  const Clock::duration patience =
      std::max<Clock::duration>(grace == Grace::brief ? microseconds() : kLongGrace,
                                std::chrono::milliseconds(least_grace_ms.load(relaxed)));
  if (patience.count() != 0) await_while_falling(progress_, [&] { return count(true); }, patience);
}

// Returns a thread that it could not evict, or null.
ThreadRecord* World::evict_others(const ThreadRecord& self, Clock::duration patience) noexcept {
  stage_.store(Stage::stopping);
  bool is_any_in = false;
  for_each_active([&](ThreadRecord& thread) {
    if (&thread == &self || !is_in(thread)) return;
    thread.request(kStop);
    divert(thread.inline_state());
    is_any_in = true;
  });
  if (!is_any_in) return nullptr;
  yield_point("world.diverted");
  process_barrier();
  ThreadRecord* stuck = nullptr;
  const auto evict_some = [&] {
    std::size_t left = 0;
    for_each_active([&](ThreadRecord& thread) {
      if (&thread == &self || !is_in(thread)) return;
      // A thread leaves with its flag set, so the state is read again. It cannot enter in this
      // stage.
      if (ThreadState in = ThreadState::in; has_a_flag_set(thread)) {
        stuck = &thread;
        ++left;
      } else if (thread.state.compare_exchange(in, ThreadState::out)) {
        thread.evict();
        yield_point("world.evicted");
      }
    });
    return left;
  };
  return await_while_falling(progress_, evict_some, patience) ? nullptr : stuck;
}

// Until it has had a core again, which it shows by leaving the runtime or by answering.
void World::await_stuck(ThreadRecord& stuck, Clock::time_point began, bool& has_barked) noexcept {
  constexpr microseconds kLongestWait{10'000};
  const auto has_moved = [&] {
    stage_.store(Stage::looking);
    const bool is_stuck =
        is_in(stuck) && (stuck.requests.load() & kStop) != 0 && has_a_flag_set(stuck);
    stage_.store(Stage::running);
    return !is_stuck;
  };
  for (const Clock::time_point end = Clock::now() + kLongestWait;
       !has_moved() && Clock::now() < end;) {
    nap(kBetweenLooks);
  }
  if (Clock::now() >= watchdog.deadline(began) && !std::exchange(has_barked, true)) {
    watchdog.bark(stuck, Watchdog::Fault::is_stuck_in_runtime, began);
  }
}

Clock::time_point World::stop(ThreadRecord& self, bool fair, Grace grace) noexcept {
  lock_stopper(self);
  if (fair && waiting_.load() != 0) {
    resumed_.notify();  // the last stopper may have left them asleep
    const auto have_all_run = [this] { return waiting_.load() == 0; };
    if (is_crowded() || !spin_until(have_all_run, kSpin)) {
      progress_.wait(have_all_run, Clock::now() + kLongGrace);
    }
  }
  const Clock::time_point began = requested_ = Clock::now();
  bool has_barked = false;
  for (Clock::duration patience = kFirstPatience;; requested_ = Clock::now()) {
    await_safepoints(self, grace);
    ThreadRecord* stuck = evict_others(self, patience);
    if (stuck == nullptr) break;
    given_up_.fetch_add(1);
    set_running(/*wake=*/true);
    yield_point("world.gave_up");
    await_stuck(*stuck, began, has_barked);
    // It need not grow for a thread that has not run at all.
    if (Clock::now() - requested_ < 8 * patience) {
      patience = std::min<Clock::duration>(2 * patience, kMostPatience);
    }
  }
  self.may_be_counting.store(false, relaxed);
  is_stopped_.store(true, relaxed);
  return requested_;
}

// Every other thread is out, and lists itself again as it enters.
void World::keep_only_active(ThreadRecord& self) noexcept {
  if (active_.load() == &self && self.next_active == nullptr) return;
  for (ThreadRecord* thread = active_.exchange(nullptr); thread != nullptr;) {
    ThreadRecord* listed = std::exchange(thread, thread->next_active);
    if (listed != &self) listed->is_active.store(false);
  }
  self.next_active = active_.load();
  while (!active_.compare_exchange(self.next_active, &self)) {
  }
}

void World::set_running(bool wake) noexcept {
  time_in_pauses_.fetch_add((Clock::now() - requested_).count(), relaxed);
  stage_.store(Stage::running);
  if (wake) resumed_.notify();
}

void World::resume(ThreadRecord& self, bool wake) noexcept {
  FTGC_ASSERT(is_stopped(), "in a pause");
  keep_only_active(self);
  // The pause may have read a late drop, which is a release. What follows may destroy its object.
#ifndef FTGC_UNDER_TSAN
  __atomic_thread_fence(__ATOMIC_ACQUIRE);
#endif
  self.may_be_counting.store(true, relaxed);
  is_stopped_.store(false, relaxed);
  if (wake) holds_low_priority_.store(false, relaxed);
  set_running(wake);
  yield_point("world.resume");
  stopper_.unlock();
}

void World::resume_in_child(ThreadRecord& self) noexcept {
  for_each([&](ThreadRecord& thread) {
    if (&thread == &self) return;
    thread.state.store(ThreadState::out);
    thread.is_active.store(false);
    thread.may_be_counting.store(false);
    thread.quiescent_epoch.store(ThreadRecord::kOffline);
    thread.awaits_lock.store(false);
    thread.keeps_sections = false;
    thread.sections.forget_in_child();
    thread.in_use.store(false);
  });
  self.sections.keep_in_child();
  self.may_be_counting.store(true);
  self.next_active = nullptr;
  active_.store(&self);
  waiting_.store(0);
  is_stopped_.store(false, relaxed);
  holds_low_priority_.store(false);
  stage_.store(Stage::running);
  std::construct_at(&stopper_);
  std::construct_at(&resumed_);
  open_process_barrier();
}

std::string describe(const ThreadRecord& thread) {
  const NoCancel no_cancel;
  const std::uint64_t id = thread.system_id.load();
  std::string name;
  std::getline(std::ifstream(absl::StrCat("/proc/self/task/", id, "/comm")), name);
  return name.empty() ? absl::StrCat("thread ", id) : absl::StrCat("thread ", id, " (", name, ")");
}

std::string describe_threads() {
  std::string text = world.is_stopping() ? "a pause is asked for or under way\n" : "no pause\n";
  world.for_each([&](const ThreadRecord& thread) {
    if (!thread.in_use.load()) return;
    const ThreadState state = thread.state.load();
    absl::StrAppend(&text, describe(thread), ": ",
                    state == ThreadState::in          ? "in"
                    : state == ThreadState::suspended ? "suspended"
                                                      : "out",
                    thread.awaits_lock.load() ? ", waiting for the single lock" : "",
                    ", requests 0x", absl::Hex(thread.requests.load()), "\n");
  });
  return text;
}

}  // namespace ftgc::detail
