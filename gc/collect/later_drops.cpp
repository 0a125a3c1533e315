#include "gc/collect/later_drops.h"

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

void LaterDrops::begin_sweep(Mutator& self) noexcept {
  constexpr std::size_t kTakenBackAtOnce = 1024;
  std::vector<Header*> objects = waiting_.take_all();
  if (taken_back_.empty()) taken_back_ = handed_back.take_all();
  for (std::size_t taken = 0; taken < kTakenBackAtOnce && !taken_back_.empty(); ++taken) {
    Header* object = take_back(taken_back_);
    try {
      objects.push_back(object);
    } catch (const std::bad_alloc&) {
      drop(object);
    }
  }
  sweep_.emplace(self, Garbage{Garbage::Verdict::dropped, GarbageList(std::move(objects))});
}

void LaterDrops::advance(Mutator& self, Budget& budget) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  is_under_way_.store(true, relaxed);
  if (!sweep_) begin_sweep(self);
  // NOLINTBEGIN(bugprone-unchecked-optional-access): there is one now
  sweep_->advance(self, budget);
  if (sweep_->done()) forget_sweep();
  // NOLINTEND(bugprone-unchecked-optional-access)
}

void LaterDrops::forget_sweep() noexcept {
  sweep_.reset();
  is_under_way_.store(!taken_back_.empty(), relaxed);
}

void LaterDrops::drop_some(Mutator& self, Budget& budget) noexcept {
  if (!any()) return;
  const ThreadEventScope event(ThreadEvent::Kind::destroy);
  self.cascade.drops_in_slices = true;
  while (!budget.is_spent() && any()) advance(self, budget);
  self.cascade.drops_in_slices = false;
}

void LaterDrops::drop_all(Mutator& self) noexcept {
  Budget unlimited;
  if (sweep_) advance(self, unlimited);
  do {
    has_fed_itself_ = false;
    if (any()) advance(self, unlimited);
  } while (has_fed_itself_ || !taken_back_.empty() || !handed_back.empty());
}

void LaterDrops::drop_the_last() noexcept {
  for (Header* object : waiting_.take_all()) drop(object);
  for (Chain last = handed_back.take_all(); !last.empty();) drop(take_back(last));
}

}  // namespace ftgc::detail
