#include "gc/reclaim/kept_objects.h"
#include "gc/heap/object_vector.h"

#include <ftgc/detail/counting.h>

#include <algorithm>
#include <utility>

namespace ftgc::detail {

std::size_t KeptObjects::add(std::span<Header* const> objects,
                             absl::FunctionRef<bool(const Header*)> wanted) {
  const auto count = static_cast<std::size_t>(std::ranges::count_if(objects, wanted));
  const std::lock_guard lock(mutex_);
  if (objects_.capacity() - objects_.size() < count) objects_.reserve(2 * objects_.size() + count);
  for (Header* object : objects) {
    if (wanted(object)) objects_.push_back(retain_if_any(object));
  }
  has_any_.store(!objects_.empty());
  return count;
}

void KeptObjects::adopt(Header* object) {
  const std::lock_guard lock(mutex_);
  objects_.push_back(object);
  has_any_.store(true);
}

void KeptObjects::for_each(absl::FunctionRef<void(Header*)> visit) {
  const std::lock_guard lock(mutex_);
  std::ranges::for_each(objects_, visit);
}

ObjectVector KeptObjects::take_all() noexcept {
  return take_all_after([](std::size_t /*count*/) {});
}

ObjectVector KeptObjects::take_all_after(absl::FunctionRef<void(std::size_t)> prepare) {
  const std::lock_guard lock(mutex_);
  prepare(objects_.size());
  has_any_.store(false);
  return std::exchange(objects_, {});
}

}  // namespace ftgc::detail
