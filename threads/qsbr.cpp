#include "threads/qsbr.h"

#include "alloc/test_hooks.h"
#include "threads/world.h"

namespace ftgc::detail {

void Qsbr::go_online(ThreadRecord& self) noexcept {
  // Either a reclaimer sees this thread online, or the load sees the reclaimer's new epoch, and
  // with it that the blocks are out of reach.
  self.quiescent_epoch.store(0);
  // Release pairs with the load in everyone_has_passed, and carries this thread's earlier reads.
  self.quiescent_epoch.store(epoch_.load(), release);
}

bool Qsbr::everyone_has_passed(ThreadRecord& self) noexcept {
  const std::uint64_t epoch = epoch_.load();
  if (self.quiescent_epoch.load() < epoch) self.quiescent_epoch.store(epoch);
  const auto asks = [epoch](ThreadRecord& thread) {
    const bool lags = thread.quiescent_epoch.load() < epoch;
    if (lags) thread.request(kQuiesce);
    return lags;
  };
  // Many threads may come here while one lags, and each need look at that one alone.
  if (laggard_ != nullptr && asks(*laggard_)) return false;
  laggard_ = nullptr;
  world.for_each_active([&](ThreadRecord& thread) {
    if (asks(thread)) laggard_ = &thread;
  });
  return laggard_ == nullptr;
}

void Qsbr::adopt(RetiredList& retired) noexcept {
  if (retired.empty()) return;
  const std::lock_guard lock(mutex_);
  pending_bytes_.fetch_add(retired.weight());
  fresh_.take_all(retired);
}

RetiredList Qsbr::advance(ThreadRecord& self, RetiredList& retired) noexcept {
  RetiredList safe;
  if (retired.empty() && pending_bytes_.load() == 0) return safe;
  yield_point("qsbr.advance");
  const std::lock_guard lock(mutex_);
  pending_bytes_.fetch_add(retired.weight());
  fresh_.take_all(retired);
  for (;;) {
    if (waiting_.empty()) {
      if (fresh_.empty()) break;
      waiting_.take_all(fresh_);
      epoch_.fetch_add(1);
    }
    if (!everyone_has_passed(self)) break;
    safe.take_all(waiting_);
  }
  pending_bytes_.fetch_sub(safe.weight());
  return safe;
}

void Qsbr::take_back(RetiredList& blocks) noexcept {
  const std::lock_guard lock(mutex_);
  pending_bytes_.fetch_add(blocks.weight());
  // They are safe already, so they need not wait for an epoch after the present one.
  (waiting_.empty() ? fresh_ : waiting_).take_all(blocks);
}

}  // namespace ftgc::detail
