#include "gc/heap/marks.h"

#include "gc/control/collector.h"

namespace ftgc::detail {

void track_object(Ledger& ledger, Header* object, Space space) noexcept {
  if (!collector().has_backend()) return;
  if (!uses_lists()) {
    MapMarks::insert(object, space);
  } else if ((object->ob_gc_bits.load(relaxed) & kLinked) != 0) {
    ListMarks::insert(object, space);
  } else {
    return;
  }
  ++ledger.objects[index_of(space)];
}

}  // namespace ftgc::detail
