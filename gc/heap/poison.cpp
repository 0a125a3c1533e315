#include "gc/heap/poison.h"

#include <ftgc/detail/weak_entries.h>

#include "alloc/sanitized_blocks.h"
#include "gc/heap/spans.h"

namespace ftgc::detail {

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

}  // namespace ftgc::detail
