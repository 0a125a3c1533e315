#pragma once

#include "gc/backends/map_backend.h"

namespace ftgc::detail {

// Free-threaded CPython's collector: the whole heap, every time. Only at the heap limit, where that
// would free little each time, does it try the young objects alone.
class StwBackend final : public MapBackend {
 public:
  using MapBackend::MapBackend;

  [[nodiscard]] Pausing pausing() const noexcept override { return Pausing::twice; }

  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept override {
    if (generation == 0 && reason == Reason::heap_limit) {
      return collect_once(self, *this, {CollectionEvent::Kind::young, reason, 0}, test_young);
    }
    return collect_once(self, *this, {CollectionEvent::Kind::full, reason, 2}, test_whole_heap);
  }
};

}  // namespace ftgc::detail
