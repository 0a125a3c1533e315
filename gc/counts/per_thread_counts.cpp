#include "gc/counts/per_thread_counts.h"

#include <sys/mman.h>

#include <algorithm>
#include <array>
#include <mutex>

#include "gc/counts/shared_count.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

FTGC_THREAD_LOCAL CountTable* this_thread_counts = nullptr;

namespace {

constexpr std::size_t kColumns = std::size_t{UINT16_MAX} + 1;
constexpr std::int64_t kPin = std::int64_t{1} << 48U;

constinit std::mutex columns_mutex;
constinit std::array<Header*, kColumns> column_objects{};  // column 0 is never used
constinit std::size_t first_maybe_free = 1;
constinit std::size_t columns_ever_used = 1;

// Returns the sum of the column, and leaves it zero.
std::int64_t drain_column(std::uint16_t column) noexcept {
  const std::int64_t excess = per_thread_excess(column);
  Mutator::for_each([&](Mutator& thread) {
    CountTable* table = thread.count_table.load();
    if (table != nullptr && table[column].load(relaxed) != 0) table[column].store(0, relaxed);
  });
  return excess;
}

}  // namespace

CountTable* make_count_table() noexcept {
  Mutator& self = Mutator::current();
  if (self.count_table.load() == nullptr) {
    void* table = mmap(nullptr, kColumns * sizeof(CountTable), PROT_READ | PROT_WRITE,
                       MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
    if (table == MAP_FAILED) return nullptr;
    self.count_table.store(static_cast<CountTable*>(table));
  }
  return this_thread_counts = self.count_table.load();
}

std::int64_t per_thread_excess(std::uint16_t column) noexcept {
  std::int64_t sum = -kPin;
  Mutator::for_each([&](Mutator& thread) {
    if (const CountTable* table = thread.count_table.load()) sum += table[column].load(relaxed);
  });
  return sum;
}

bool start_counting_per_thread(Header* object) noexcept {
  const std::lock_guard lock(columns_mutex);
  if (object->ob_pad.load(relaxed) != 0) return true;
  while (first_maybe_free < kColumns && column_objects[first_maybe_free] != nullptr) {
    ++first_maybe_free;
  }
  if (first_maybe_free == kColumns) return false;
  column_objects[first_maybe_free] = object;
  columns_ever_used = std::max(columns_ever_used, first_maybe_free + 1);
  object->ob_ref_shared.fetch_or(kShared, relaxed);
  object->ob_ref_shared.fetch_add(kPin * kSharedOne, relaxed);
  object->ob_pad.store(static_cast<std::uint16_t>(first_maybe_free), release);
  disown(object);
  return true;
}

void stop_counting_per_thread(Header* object) noexcept {
  const std::uint16_t column = object->ob_pad.load(relaxed);
  object->ob_ref_shared.fetch_add(drain_column(column) * kSharedOne, relaxed);
  object->ob_pad.store(0, relaxed);
  merge_queued(object);
  const std::lock_guard lock(columns_mutex);
  column_objects[column] = nullptr;
  first_maybe_free = std::min<std::size_t>(first_maybe_free, column);
}

void stop_all_counting_per_thread(Chain& dead) noexcept {
  for (std::size_t column = 1; column < columns_ever_used; ++column) {
    Header* object = column_objects[column];
    if (object == nullptr) continue;
    stop_counting_per_thread(object);
    if (total_count(object) == 0) dead.push(object);
  }
}

}  // namespace ftgc::detail
