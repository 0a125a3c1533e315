#include "gc/mutator/retire.h"

#include "alloc/heaps.h"

namespace ftgc::detail {

void retire_block(ThreadRecord& self, RetiredList& retired, Header* header, void* block,
                  std::size_t bytes) noexcept {
  constexpr std::size_t kRetiredTogether = std::size_t{64} << 10U;
  const auto offset = reinterpret_cast<char*>(header) - static_cast<char*>(block);
  header->ob_ref_local.store(static_cast<std::uint32_t>(offset), relaxed);
  retired.push(*reinterpret_cast<RetiredLink*>(&header->ob_tid), bytes);
  if (retired.weight() < kRetiredTogether) return;
  reclaim_retired(self, retired);
  if (is_too_much_retired()) self.request(kForceQuiescence);
}

void reclaim_retired(ThreadRecord& self, RetiredList& retired) noexcept {
  free_retired(qsbr.advance(self, retired));
}

void free_retired(const RetiredList& safe) noexcept {
  for (RetiredLink* link = safe.first(); link != nullptr;) {
    auto* header = reinterpret_cast<Header*>(link);
    link = RetiredLink::next(*link);
    free_block(reinterpret_cast<char*>(header) - header->ob_ref_local.load(relaxed));
  }
}

bool is_too_much_retired() noexcept { return qsbr.pending_bytes() > std::size_t{16} << 20U; }

}  // namespace ftgc::detail
