#include "gc/turn.h"

#include <memory>

#include "gc/reporter.h"
#include "threads/sections.h"

namespace ftgc::detail {
namespace {

constinit ByteMutex turn_mutex;
constinit Atomic<std::uint64_t> turns_ended;
constinit Signal turn_ended;
constinit Atomic<Clock::rep> last_progress;  // relaxed: it only steers pacing

}  // namespace

Turn::Turn(Mutator& self, How how) noexcept : self_(self) {
  if (how == kWait) {
    turn_mutex.lock();
  } else {
    held_ = turn_mutex.try_lock();
  }
  if (!held_) return;
  self.collecting = true;
  note_progress();
}

Turn::~Turn() {
  if (!held_) return;
  self_.collecting = false;
  turn_mutex.unlock();
  turns_ended.fetch_add(1);
  turn_ended.notify();
  self_.rearm();
}

bool Turn::await_end(Clock::duration patience) noexcept {
  const std::uint64_t ended = turns_ended.load();
  if (!turn_mutex.is_locked()) return false;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  const WaitScope waiting;
  turn_ended.wait([&] { return turns_ended.load() != ended; }, Clock::now() + patience);
  return true;
}

std::uint64_t Turn::count_ended() noexcept { return turns_ended.load(); }

void Turn::note_progress() noexcept {
  last_progress.store(Clock::now().time_since_epoch().count(), relaxed);
}

bool Turn::has_stalled_for(Clock::duration patience) noexcept {
  const Clock::time_point last{Clock::duration(last_progress.load(relaxed))};
  return turn_mutex.is_locked() && Clock::now() - last > patience;
}

bool Turn::reset_in_child(const Mutator& self) noexcept {
  const bool lost = turn_mutex.is_locked() && !self.collecting;
  if (lost) std::construct_at(&turn_mutex);
  std::construct_at(&turn_ended);
  return lost;
}

}  // namespace ftgc::detail
