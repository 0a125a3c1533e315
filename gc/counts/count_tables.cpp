#include "gc/counts/count_tables.h"

#include <sys/mman.h>

#include <utility>

#include "threads/system/futex.h"

namespace ftgc::detail {
namespace {

constinit Atomic<CountTable*> newest_table;
constinit Atomic<std::size_t> tables_in_use;  // relaxed: the limit need not be exact

CountTable* use(CountTable* table) noexcept {
  tables_in_use.fetch_add(1, relaxed);
  return this_thread_counts = table;
}

}  // namespace

CountTable* take_count_table(std::size_t most) noexcept {
  if (tables_in_use.load(relaxed) >= most) return nullptr;
  for (CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    if (!table->in_use.load() && !table->in_use.exchange(true)) return use(table);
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
  return use(table);
}

void give_up_count_table() noexcept {
  CountTable* table = std::exchange(this_thread_counts, nullptr);
  if (table == nullptr) return;
  table->in_use.store(false);
  tables_in_use.fetch_sub(1, relaxed);
}

void forget_count_tables_in_child() noexcept {
  for (CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    table->hazard.store(nullptr, relaxed);
    table->in_use.store(table == this_thread_counts);
  }
  tables_in_use.store(this_thread_counts != nullptr ? 1 : 0, relaxed);
}

std::int64_t per_thread_excess(std::uint16_t column) noexcept {
  std::int64_t sum = -kPin;
  for (const CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    sum += table->counts[column].load(relaxed);
  }
  return sum;
}

std::int64_t empty_column(const Header* object, std::uint16_t column) noexcept {
  std::int64_t sum = 0;
  for (CountTable* table = newest_table.load(); table != nullptr; table = table->next) {
    wait_until([=] { return table->hazard.load(acquire) != object; });
    if (const std::int64_t count = table->counts[column].load(acquire); count != 0) {
      sum += count;
      table->counts[column].store(0, relaxed);
    }
  }
  return sum;
}

}  // namespace ftgc::detail
