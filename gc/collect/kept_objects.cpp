#include "gc/collect/kept_objects.h"

#include <ftgc/detail/counting.h>

#include <algorithm>
#include <utility>

#include "gc/mutator/death.h"

namespace ftgc::detail {

std::size_t KeptObjects::add(std::span<Header* const> objects,
                             absl::FunctionRef<bool(const Header*)> wanted) {
  const auto count = static_cast<std::size_t>(std::ranges::count_if(objects, wanted));
  const std::lock_guard lock(mutex_);
  if (objects_.capacity() - objects_.size() < count) objects_.reserve(2 * objects_.size() + count);
  for (Header* object : objects) {
    if (wanted(object)) objects_.push_back(retain_if_any(object));
  }
  return count;
}

void KeptObjects::for_each(absl::FunctionRef<void(Header*)> visit) {
  const std::lock_guard lock(mutex_);
  std::ranges::for_each(objects_, visit);
}

std::vector<Header*> KeptObjects::take_all() noexcept {
  return take_all_after([](std::size_t /*count*/) {});
}

std::vector<Header*> KeptObjects::take_all_after(absl::FunctionRef<void(std::size_t)> prepare) {
  const std::lock_guard lock(mutex_);
  prepare(objects_.size());
  return std::exchange(objects_, {});
}

bool FinalizerQueue::choose(const Mutator& thread) noexcept {
  const Mutator* none = nullptr;
  return thread_.compare_exchange(none, &thread);
}

void FinalizerQueue::add(std::span<Header* const> garbage, PendingCallbacks& callbacks) {
  {
    const std::lock_guard lock(callbacks_mutex_);
    callbacks_.take_all(callbacks);
  }
  objects_.add(garbage, needs_finalizing);
}

std::size_t FinalizerQueue::run(Mutator& self) noexcept {
  PendingCallbacks callbacks;
  {
    const std::lock_guard lock(callbacks_mutex_);
    callbacks.take_all(callbacks_);
  }
  const std::vector<Header*> objects = objects_.take_all();
  ++self.no_collect_depth;
  std::size_t ran = callbacks.run();
  for (Header* object : objects) ran += finalize_once(object) ? 1 : 0;
  for (Header* object : objects) drop(object);
  --self.no_collect_depth;
  self.rearm();
  return ran;
}

}  // namespace ftgc::detail
