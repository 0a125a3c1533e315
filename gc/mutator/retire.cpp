#include "gc/mutator/retire.h"

#include <ftgc/detail/pause_point.h>

#include "alloc/heaps.h"
#include "threads/world.h"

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
  RetiredList safe = qsbr.advance(self, retired);
  if (free_retired(safe)) return;
  qsbr.take_back(safe);
  self.request(kQuiesce);
}

bool free_retired(RetiredList& safe) noexcept {
  constexpr std::size_t kFreedTogether = 256;
  for (std::size_t freed = 1; !safe.empty(); ++freed) {
    if (freed % kFreedTogether == 0 && world.is_stopping()) return false;
    // The blocks' own weights are not known, so what is left keeps the weight of the whole.
    auto* header = reinterpret_cast<Header*>(&safe.pop(0));
    free_block(reinterpret_cast<char*>(header) - header->ob_ref_local.load(relaxed));
  }
  return true;
}

void discard_pages_of(const Header* object, const TypeInfo& type, Block block) noexcept {
  // The scan may still be reading the record of a type that the object was, or the members that say
  // where a span is. Slots may turn null.
  if (type.record_offset != 0) return;
  const std::size_t needed =
      (type.flags & kHasSpan) != 0 ? type.size - type.header_offset : sizeof(Header);
  std::uintptr_t from = reinterpret_cast<std::uintptr_t>(object) + needed;
  const std::uintptr_t end = reinterpret_cast<std::uintptr_t>(block.start) + block.bytes;
  while (discard_some_pages(from, end)) pause_point(LockUse::keep);
}

bool is_too_much_retired() noexcept { return qsbr.pending_bytes() > std::size_t{16} << 20U; }

}  // namespace ftgc::detail
