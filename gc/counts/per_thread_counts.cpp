#include "gc/counts/per_thread_counts.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "alloc/assertion.h"
#include "gc/counts/owner.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "threads/world.h"

namespace ftgc::detail {

namespace {

constinit std::mutex columns_mutex;
constinit std::array<Header*, kCountColumns> column_objects{};  // column 0 is never used
constinit std::size_t first_maybe_free = 1;
constinit std::size_t columns_ever_used = 1;

}  // namespace

bool start_counting_per_thread(Header* object) noexcept {
  const std::lock_guard lock(columns_mutex);
  if (object->ob_pad.load(relaxed) != 0) return true;
  while (first_maybe_free < kCountColumns && column_objects[first_maybe_free] != nullptr) {
    ++first_maybe_free;
  }
  if (first_maybe_free == kCountColumns) return false;
  touch(object);
  column_objects[first_maybe_free] = object;
  columns_ever_used = std::max(columns_ever_used, first_maybe_free + 1);
  object->ob_ref_shared.fetch_or(kShared, relaxed);
  object->ob_ref_shared.fetch_add(kPin * kSharedOne, relaxed);
  object->ob_pad.store(static_cast<std::uint16_t>(first_maybe_free), release);
  Owner::disown(object);
  return true;
}

void stop_counting_per_thread(Header* object) noexcept {
  const std::uint16_t column = object->ob_pad.load(relaxed);
  object->ob_ref_shared.fetch_add(per_thread_excess(column) * kSharedOne, relaxed);
  clear_column(column);
  object->ob_pad.store(0, relaxed);

  const std::lock_guard lock(columns_mutex);
  column_objects[column] = nullptr;
  first_maybe_free = std::min<std::size_t>(first_maybe_free, column);
}

void stop_all_counting_per_thread(Chain& dead) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  for (std::size_t column = 1; column < columns_ever_used; ++column) {
    Header* object = column_objects[column];
    if (object == nullptr) continue;
    stop_counting_per_thread(object);
    // One that is still disowned is left to its Owner's list.
    if (is_dead(object->ob_ref_shared.load(relaxed))) dead.push(object);
  }
}

}  // namespace ftgc::detail
