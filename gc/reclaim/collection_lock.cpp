#include "gc/reclaim/collection_lock.h"

#include <memory>
#include <utility>

#include "alloc/assertion.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"
#include "threads/system/scheduling.h"
#include "threads/system/stacks.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

constinit ByteMutex collection_mutex;
constinit Atomic<std::uint64_t> releases;
constinit Signal released;
alignas(64) constinit Atomic<std::uint32_t> permits;
constinit Signal permit_ended;
// The holder sets this and then reads `permits`. A thread that grants itself one does the reverse.
// All four are seq_cst, so at least one sees the other.
constinit Atomic<bool> refuses_permits;
FTGC_THREAD_LOCAL const void* held_lock = nullptr;  // or permit
constinit Atomic<Clock::rep> last_progress;         // relaxed: it only steers pacing
constinit Atomic<std::uint64_t> holder_id;          // the same

void end_permit() noexcept {
  if (permits.fetch_sub(1) == 1) permit_ended.notify();
}

// With the lock. False if some are still at work at the deadline.
bool await_helpers(Clock::time_point deadline = kNever) noexcept {
  refuses_permits.store(true);
  if (permits.load() == 0) return true;
  CollectionLock::note_progress();
  const WaitScope waiting;
  return permit_ended.wait([] { return permits.load() == 0; }, deadline);
}

void unlock() noexcept {
  refuses_permits.store(false, release);
  collection_mutex.unlock();
}

// False if the holder or a helper stays blocked, since it may be waiting for this very thread.
bool lock_unless_blocked() noexcept {
  constexpr std::chrono::seconds kPatience(1);
  while (!collection_mutex.try_lock()) {
    if (CollectionLock::has_stalled_for(kPatience) && !CollectionLock::is_holder_runnable())
      return false;
    CollectionLock::await_end(kPatience);
  }
  if (await_helpers(Clock::now() + kPatience)) return true;
  unlock();
  return false;
}

}  // namespace

void HelperPermit::grant(std::uint32_t count) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  if (count != 0) permits.fetch_add(count);
}

bool HelperPermit::try_grant_one() noexcept {
  if (refuses_permits.load(relaxed)) return false;  // or threads could keep the count above zero
  permits.fetch_add(1);
  if (!refuses_permits.load()) return true;
  end_permit();
  return false;
}

HelperPermit::HelperPermit(Mutator& self) noexcept : self_(self), scope_(self) {
  held_lock = this;
  self.collecting = self.is_helper = true;
}

HelperPermit::~HelperPermit() {
  CollectionLock::abandon(self_);
  end_draining(self_);
  self_.rearm();
}

CollectionLock::CollectionLock(Mutator& self, How how) noexcept : self_(self) {
  FTGC_ASSERT(how == kAttempt || !self.collecting, "a thread does not wait for itself");
  if (how == kWait) {
    collection_mutex.lock();
    await_helpers();
  } else if (how == kAttempt ? !collection_mutex.try_lock() : !lock_unless_blocked()) {
    return;
  }
  scope_.emplace(self);
  held_lock = this;
  self.collecting = true;
  holder_id.store(self.system_id.load(relaxed), relaxed);
  note_progress();
}

CollectionLock::~CollectionLock() {
  if (!scope_) return;
  abandon(self_);
  end_draining(self_);
  self_.rearm();
}

void CollectionLock::abandon(Mutator& self) noexcept {
  self.collecting = false;
  if (std::exchange(self.is_helper, false)) return end_permit();
  unlock();
  releases.fetch_add(1);
  released.notify();
}

bool CollectionLock::is_held() noexcept { return collection_mutex.is_locked(); }

bool CollectionLock::is_held_by_a_caller() noexcept { return seems_local_of_a_caller(held_lock); }

bool CollectionLock::await_end(Clock::duration patience) noexcept {
  const std::uint64_t ended = releases.load();
  if (!collection_mutex.is_locked()) return false;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  const WaitScope waiting;
  await_release(ended, patience);
  return true;
}

void CollectionLock::await_release(std::uint64_t ended, Clock::duration most) noexcept {
  released.wait([ended] { return releases.load() != ended; }, Clock::now() + most);
}

std::uint64_t CollectionLock::count_ended() noexcept { return releases.load(); }

void CollectionLock::note_progress() noexcept {
  last_progress.store(world.time_outside_pauses().time_since_epoch().count(), relaxed);
}

void CollectionLock::note_wait_for_pause() noexcept {
  last_progress.store(Clock::duration::max().count(), relaxed);
}

Clock::time_point CollectionLock::time_of_last_progress() noexcept {
  return Clock::time_point(Clock::duration(last_progress.load(relaxed)));
}

bool CollectionLock::has_stalled_for(Clock::duration patience) noexcept {
  return is_held() && world.time_outside_pauses() - time_of_last_progress() > patience;
}

bool CollectionLock::is_holder_runnable() noexcept { return is_runnable(holder_id.load(relaxed)); }

bool CollectionLock::reset_in_child(const Mutator& self) noexcept {
  const bool lost = collection_mutex.is_locked() && !self.has_collection_lock();
  permits.store(self.is_helper ? 1 : 0);
  std::construct_at(&permit_ended);
  if (lost) {
    std::construct_at(&collection_mutex);
    refuses_permits.store(false);
  }
  std::construct_at(&released);
  return lost;
}

}  // namespace ftgc::detail
