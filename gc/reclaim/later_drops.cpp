#include "gc/reclaim/later_drops.h"

#include <new>
#include <utility>
#include <vector>

#include "alloc/assertion.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {

void LaterDrops::add(const Mutator& self, Header* object) {
  waiting_.adopt(object);
  if (self.has_collection_lock()) has_fed_itself_ = true;
}

void LaterDrops::advance(Mutator& self, Budget& budget) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  is_under_way_.store(true, relaxed);
  if (!sweep_)
    sweep_.emplace(self, Garbage{Garbage::Verdict::dropped, GarbageList(waiting_.take_all())});
  // NOLINTBEGIN(bugprone-unchecked-optional-access): there is one now
  sweep_->advance(self, budget);
  if (sweep_->done()) forget_sweep();
  // NOLINTEND(bugprone-unchecked-optional-access)
}

void LaterDrops::forget_sweep() noexcept {
  sweep_.reset();
  is_under_way_.store(false, relaxed);
}

void LaterDrops::drop_some(Mutator& self, Budget& budget) noexcept {
  if (!any()) return;
  const ThreadEventScope event(ThreadEvent::Kind::destroy);

  while (!budget.is_spent() && any()) advance(self, budget);
}

void LaterDrops::drop_all(Mutator& self) noexcept {
  Budget unlimited;
  if (sweep_) advance(self, unlimited);
  do {
    has_fed_itself_ = false;
    if (any()) advance(self, unlimited);
  } while (has_fed_itself_);
}

void LaterDrops::drop_the_last() noexcept {
  for (Header* object : waiting_.take_all()) drop(object);
}

}  // namespace ftgc::detail
