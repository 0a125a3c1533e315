#include "gc/reclaim/shared_sweep.h"

#include <mutex>
#include <utility>

#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/reclaim/collection_lock.h"

namespace ftgc::detail {

void SharedSweep::update_any() noexcept {
  any_.store(!free_.empty() || unforgotten_ != 0, relaxed);
}

void SharedSweep::add(Parts parts) noexcept {
  const std::lock_guard lock(lock_);
  unforgotten_ += parts.size();
  free_.splice(free_.end(), parts);
  update_any();
}

SharedSweep::Parts SharedSweep::take() noexcept {
  Parts part;
  const std::lock_guard lock(lock_);
  if (!free_.empty()) part.splice(part.end(), free_, free_.begin());
  update_any();
  return part;
}

// The part that was read last is destroyed first, since it is the likeliest to be in a cache.
void SharedSweep::give_back(Parts part, bool was_forgetting) noexcept {
  const std::lock_guard lock(lock_);
  if (was_forgetting && !part.front().is_forgetting()) {
    waiting_.splice(waiting_.begin(), part);
    if (--unforgotten_ == 0) free_.splice(free_.begin(), waiting_);
  } else if (!part.front().done()) {
    free_.splice(free_.begin(), part);
  }
  update_any();
}

// Forgetting runs no host code, and a part is given back before a pause is answered. So no thread
// that blocks, and none that a fork leaves behind, keeps the other parts waiting.
bool SharedSweep::advance(Mutator& self, Budget& budget) noexcept {
  FTGC_ASSERT(self.collecting, "with the collection lock or a permit");
  bool has_worked = false;
  while (!budget.is_spent()) {
    Parts part = take();
    if (part.empty()) break;
    has_worked = true;
    Sweep& sweep = part.front();
    const bool was_forgetting = sweep.is_forgetting();
    if (self.is_helper) yield_point("shared_sweep.help");
    budget.restart_chunks();
    do {
      budget.spend(sweep.slice(self, budget.chunk()));
      if (!self.is_helper) CollectionLock::note_progress();
    } while (!budget.is_spent() && !sweep.done() && sweep.is_forgetting() == was_forgetting &&
             !world.is_stopping());
    give_back(std::move(part), was_forgetting);
    self.answer_stop();
  }
  return has_worked;
}

}  // namespace ftgc::detail
