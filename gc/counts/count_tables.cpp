#include "gc/counts/count_tables.h"

#include <sys/mman.h>

#include <utility>

namespace ftgc::detail {
namespace {

constinit Atomic<CountTable*> newest_table;

}  // namespace

CountTable* take_count_table() noexcept {
  for (CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    if (!table->in_use.load() && !table->in_use.exchange(true)) return this_thread_counts = table;
  }
  // Fresh pages are zero, and only those of columns in use take memory.
  void* memory =
      mmap(nullptr, sizeof(CountTable), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) return nullptr;
  auto* table = static_cast<CountTable*>(memory);
  table->in_use.store(true);
  table->next = newest_table.load();
  while (!newest_table.compare_exchange(table->next, table)) {
  }
  return this_thread_counts = table;
}

void give_up_count_table() noexcept {
  if (CountTable* table = std::exchange(this_thread_counts, nullptr)) table->in_use.store(false);
}

std::int64_t per_thread_excess(std::uint16_t column) noexcept {
  std::int64_t sum = -kPin;
  for (const CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    sum += table->counts[column].load(relaxed);
  }
  return sum;
}

void clear_column(std::uint16_t column) noexcept {
  for (CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    if (table->counts[column].load(relaxed) != 0) table->counts[column].store(0, relaxed);
  }
}

}  // namespace ftgc::detail
