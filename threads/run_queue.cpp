#include "threads/run_queue.h"

#include <algorithm>
#include <chrono>
#include <memory>

#include "alloc/test_hooks.h"
#include "threads/system/scheduling.h"
#include "threads/world.h"

namespace ftgc::detail {
namespace {

// As long as a usual tick of the system's scheduler, so that no thread waits longer than it would.
constexpr std::chrono::milliseconds kTurn{4};
// A thread that allocates hard is seen a hundred times in this time.
constexpr std::chrono::microseconds kSilence{500};
// Each slot that is taken over may have left a core idle for that long. So many more of those than
// of slots that were handed on end the queue's use, for a time that makes their cost small.
constexpr int kMostCredit = 8;
constexpr std::chrono::milliseconds kRest{100};

}  // namespace

RunQueue::Waiter::Waiter(const ThreadRecord& self) noexcept : self_(self) {
  if (run_queue.waiters_.fetch_add(1, relaxed) >= process_cores()) run_queue.start_if_rested();
  run_queue.set_last_seen(self, kNever);
}

RunQueue::Waiter::~Waiter() {
  run_queue.set_last_seen(self_, world.time_outside_pauses());
  run_queue.waiters_.fetch_sub(1, relaxed);
}

void RunQueue::start_if_rested() noexcept {
  if (is_in_use() || Clock::now() < unused_until_.load(relaxed)) return;
  for (Slot& slot : slots()) slot.holder.store(nullptr, relaxed);
  credit_.store(kMostCredit, relaxed);
  is_in_use_.store(true, relaxed);
}

void RunQueue::set_last_seen(const ThreadRecord& self, Clock::time_point time) noexcept {
  if (Slot* slot = is_in_use() ? slot_of(&self) : nullptr) slot->last_seen.store(time, relaxed);
}

std::span<RunQueue::Slot> RunQueue::slots() noexcept {
  return std::span(slots_).first(std::min<std::size_t>(process_cores(), slots_.size()));
}

RunQueue::Slot* RunQueue::find_slot(absl::FunctionRef<bool(const Slot&)> wanted) noexcept {
  const auto found = std::ranges::find_if(slots(), wanted);
  return found != slots().end() ? &*found : nullptr;
}

RunQueue::Slot* RunQueue::slot_of(const ThreadRecord* holder) noexcept {
  return find_slot([holder](const Slot& slot) { return slot.holder.load() == holder; });
}

bool RunQueue::try_keep_slot(const ThreadRecord& self) noexcept {
  Slot* slot = slot_of(&self);
  if (slot == nullptr) return false;
  const Clock::time_point now = world.time_outside_pauses();
  slot->last_seen.store(now, relaxed);
  if (now - slot->taken.load(relaxed) < kTurn) return true;
  if (first_ticket_.load(relaxed) != next_ticket_.load(relaxed)) return false;
  is_in_use_.store(false, relaxed);
  return true;
}

void RunQueue::give_up_slot(const ThreadRecord& self) noexcept {
  Slot* slot = is_in_use() ? slot_of(&self) : nullptr;
  if (slot == nullptr) return;
  slot->holder.store(nullptr);
  signal_for(first_ticket_.load()).notify();
}

bool RunQueue::try_take_slot(const ThreadRecord& self,
                             absl::FunctionRef<bool()> is_collecting) noexcept {
  const Clock::time_point now = world.time_outside_pauses();
  int credit = credit_.load(relaxed);
  Slot* slot = slot_of(nullptr);
  if (slot != nullptr) {
    credit = std::min(credit + 1, kMostCredit);
  } else {
    slot = find_slot(
        [now](const Slot& each) { return now - each.last_seen.load(relaxed) >= kSilence; });
    if (slot == nullptr || world.is_stopping()) return false;
    credit -= is_collecting() ? 0 : 1;
  }
  slot->taken.store(now, relaxed);
  slot->last_seen.store(now, relaxed);
  slot->holder.store(&self, relaxed);
  credit_.store(credit, relaxed);
  if (credit < 0) {
    unused_until_.store(Clock::now() + kRest, relaxed);
    is_in_use_.store(false, relaxed);
  }
  return true;
}

void RunQueue::await_slot(const ThreadRecord& self,
                          absl::FunctionRef<bool()> is_collecting) noexcept {
  const std::uint64_t ticket = next_ticket_.fetch_add(1);
  give_up_slot(self);
  yield_point("run_queue.await");
  Signal& signal = signal_for(ticket);
  signal.wait([&] { return first_ticket_.load() >= ticket; });
  if (first_ticket_.load() != ticket) return;
  while (!signal.wait([&] { return !is_in_use() || try_take_slot(self, is_collecting); },
                      Clock::now() + kSilence / 2)) {
  }
  if (is_in_use()) {
    first_ticket_.store(ticket + 1);
    signal_for(ticket + 1).notify();
  } else {
    first_ticket_.store(next_ticket_.load());
    for (Signal& each : signals_) each.notify();
  }
}

void RunQueue::reset_in_child() noexcept {
  if (next_ticket_.load(relaxed) + waiters_.load(relaxed) != 0) std::construct_at(this);
}

}  // namespace ftgc::detail
