#pragma once

#include "gc/backends/map_backend.h"

namespace ftgc::detail {

// Free-threaded CPython's collector: the whole heap, every time.
class StwBackend final : public MapBackend {
 public:
  using MapBackend::MapBackend;

  [[nodiscard]] Pausing pausing() const noexcept override { return Pausing::twice; }

  // In proportion to the survivors that are still there, which keeps the total work linear.
  [[nodiscard]] std::size_t young_limit() const noexcept override {
    const pacer::Goals growth{.growth_percent = goals().growth_percent,
                              .least_allowance = Backend::young_limit()};
    const std::size_t old = accounts.objects(Space::old);
    return pacer::heap_goal(old, growth) - old;
  }

  CollectResult collect(Mutator& self, int /*generation*/, Reason reason) noexcept override {
    return run_collection(self, *this, {CollectionEvent::Kind::full, reason, 2}, test_whole_heap)
        .result;
  }

 private:
  void collect_due(Mutator& self) noexcept override { collect(self, 2, Reason::allocation); }
};

}  // namespace ftgc::detail
