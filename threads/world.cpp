#include "threads/world.h"

#include <absl/strings/str_cat.h>

#include <fstream>
#include <memory>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "threads/cancellation.h"

namespace ftgc::detail {

FTGC_THREAD_LOCAL const Atomic<std::uint32_t>* this_thread_requests = &kAlwaysRequested;

namespace {

// About the length of a short pause. Waking a sleeper would add tens of microseconds to each.
constexpr std::chrono::microseconds kSpin{400};

template <class Ready>
bool await(Signal& signal, Ready ready, Clock::time_point deadline = kNever) noexcept {
  return spin_until(ready, kSpin) || signal.wait(ready, deadline);
}

}  // namespace

Clock::time_point Watchdog::deadline(Clock::time_point start) const noexcept {
  const std::chrono::milliseconds patience(patience_ms.load());
  return patience.count() == 0 ? kNever : start + patience;
}

void Watchdog::bark(const ThreadRecord& late, Clock::time_point start) const noexcept {
  if (auto* hook = report.load()) {
    hook(late, std::chrono::duration_cast<std::chrono::milliseconds>(Clock::now() - start));
  }
}

void World::add(ThreadRecord& thread) noexcept {
  ThreadRecord* head = head_.load();
  do {
    thread.next = head;
  } while (!head_.compare_exchange(head, &thread));
}

void World::request_of_all(std::uint32_t bits, const ThreadRecord* except) const noexcept {
  for_each([&](ThreadRecord& thread) {
    if (&thread != except && thread.in_use.load()) thread.request(bits);
  });
}

Clock::time_point World::enter(ThreadRecord& self, ThreadState as) noexcept {
  const Barred barring = as == ThreadState::attached ? Barred::attached : Barred::all;
  const auto may_enter = [&] { return barred_.load() < barring; };
  Clock::time_point held_up = kNever;
  for (;;) {
    self.state.store(as);
    yield_point("world.enter");
    if (may_enter()) break;
    if (held_up == kNever) {
      waiting_.fetch_add(1);
      held_up = Clock::now();
    }
    self.state.store(ThreadState::suspended);
    progress_.notify();
    await(resumed_, may_enter);
  }
  if (held_up != kNever && waiting_.fetch_sub(1) == 1) progress_.notify();
  return held_up;
}

void World::leave(ThreadRecord& self) noexcept {
  self.state.store(ThreadState::detached);
  yield_point("world.leave");
  progress_.notify();
}

Clock::time_point World::stop(ThreadRecord& self, bool fair) noexcept {
  FTGC_ASSERT(self.state.load(relaxed) != ThreadState::detached, "pauses wait for the stopper");
  self.keeps_sections = true;
  stopper_.lock();
  self.keeps_sections = false;
  if (fair) {
    resumed_.notify();  // the last stopper may have left them asleep
    await(progress_, [this] { return waiting_.load() == 0; });
  }

  requested_ = Clock::now();
  await_others(self, Barred::attached);
  await_others(self, Barred::all);
  is_stopped_.store(true, relaxed);
  return requested_;
}

void World::await_others(ThreadRecord& self, Barred barred) noexcept {
  barred_.store(barred);
  yield_point("world.stop");
  const ThreadState running =
      barred == Barred::attached ? ThreadState::attached : ThreadState::visiting;
  const auto has_stopped = [&](const ThreadRecord& thread) {
    return &thread == &self || thread.state.load() != running;
  };
  bool must_wait = false;
  for_each([&](ThreadRecord& thread) {
    if (has_stopped(thread)) return;
    thread.request(kStop);
    must_wait = true;
  });
  // The last stopper may have left a visitor asleep, with a lock that one of these threads wants.
  if (must_wait && barred == Barred::attached) resumed_.notify();
  for_each([&](ThreadRecord& thread) {
    const auto stopped = [&] { return has_stopped(thread); };
    if (await(progress_, stopped, watchdog.deadline(requested_))) return;
    watchdog.bark(thread, requested_);
    progress_.wait(stopped);
  });
}

void World::resume(bool wake) noexcept {
  FTGC_ASSERT(is_stopped(), "in a pause");
  is_stopped_.store(false, relaxed);
  time_in_pauses_.fetch_add((Clock::now() - requested_).count(), relaxed);
  barred_.store(Barred::none);
  if (wake) resumed_.notify();
  yield_point("world.resume");
  stopper_.unlock();
}

void World::resume_in_child(ThreadRecord& self) noexcept {
  for_each([&](ThreadRecord& thread) {
    if (&thread == &self) return;
    thread.state.store(ThreadState::detached);
    thread.quiescent_epoch.store(ThreadRecord::kOffline);
    thread.awaits_lock.store(false);
    thread.keeps_sections = false;
    thread.sections.forget_in_child();
    thread.in_use.store(false);
  });
  self.sections.keep_in_child();
  waiting_.store(0);
  is_stopped_.store(false, relaxed);
  barred_.store(Barred::none);
  std::construct_at(&stopper_);
  std::construct_at(&resumed_);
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
                    state == ThreadState::attached    ? "attached"
                    : state == ThreadState::visiting  ? "visiting"
                    : state == ThreadState::suspended ? "suspended"
                                                      : "detached",
                    thread.awaits_lock.load() ? ", waiting for the single lock" : "",
                    ", requests 0x", absl::Hex(thread.requests.load()), "\n");
  });
  return text;
}

}  // namespace ftgc::detail
