#include "gc/mutator/retire.h"

#include <ftgc/detail/pause_point.h>
#include <ftgc/detail/weak_entries.h>

#include "alloc/heaps.h"
#include "alloc/sanitized_blocks.h"
#include "gc/heap/spans.h"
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

void poison_retired(Header* object, const TypeInfo& type, Block block) noexcept {
  if (!poisons_dead_blocks()) return;
  const char* header = reinterpret_cast<const char*>(object);
  PartialPoison poison(block.start, block.bytes);
  poison.spare(header, sizeof(Header));

  if ((object->ob_gc_bits.load(relaxed) & kSeenByScan) != 0) {
    if ((type.flags & kWeakCell) != 0) poison.spare(object + 1, sizeof(WeakLink));
    if ((type.flags & kWeakEntry) != 0) poison.spare(object + 1, sizeof(WeakEntry));
    for (const SpanInfo& info : type.spans) {
      if (!info.is_simple()) return;  // the scan may be reading any part of the block
      poison.spare(header + info.offset, info.member_bytes);
      const Span span(object, info);
      if (span.size() == 0) continue;
      poison.spare(&span[0].slot, (span.size() - 1) * info.stride + sizeof(Slot));
    }
    for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
      poison.spare(header + offset, sizeof(Slot));
    }
  }
  // The scan may be reading a dead instance of the type that this object was.
  if (type.record_offset != 0) {
    const auto* record = reinterpret_cast<const TypeInfo*>(header + type.record_offset);
    poison.spare(record, sizeof(TypeInfo));
    poison.spare(record->offsets, record->offset_count * sizeof(std::int32_t));
    poison.spare(record->spans.data(), record->spans.size_bytes());
  }
  poison.apply();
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
