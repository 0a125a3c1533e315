// Gives the targets of an object's edges, and hides whether they lie at offsets, in spans or behind
// the host's traverse. A long span may be left for later steps.
#pragma once

#include <cstddef>
#include <cstdint>
#include <span>
#include <vector>

#include "gc/heap/edges.h"

namespace ftgc::detail {

// Only a pause may call the traverse of a live object. Beside running threads, the caller must keep
// custom-traced objects away from the reader.
enum class Traversals : bool { skipped, called };

template <Traversals Custom>
class EdgeReader {
 public:
  static constexpr std::size_t kWhole = SIZE_MAX;

  // Spans past so many edges are left to `go_on`.
  explicit EdgeReader(std::size_t most_at_once = kAtOnce / 4) noexcept : most_(most_at_once) {}

  // Calls visit(Header*), which may be given null, and beside a writer any value. Returns the work
  // done, in objects. Throws BadTraverse, or std::bad_alloc as it puts a span aside.
  template <class Visit>
  [[gnu::always_inline]] std::size_t read(Header* object, const TypeInfo& type, Visit& visit) {
    for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
      visit(slot_at(object, offset).load(relaxed));
    }
    constexpr std::uint32_t kTraversed = Custom == Traversals::called ? kCustomTraced : 0U;
    std::size_t edges = type.offset_count;
    if ((type.flags & (kHasSpan | kHasHolder | kTraversed)) != 0) [[unlikely]] {
      visit(type.holder);
      auto visit_edge = targets_to(visit);
      edges += read_short_spans(object, type, most_, unfinished_, visit_edge);
      if constexpr (Custom == Traversals::called) {
        if ((type.flags & kCustomTraced) != 0) traverse_custom(object, type, visit_edge);
      }
    }
    return 1 + edges / kEdgesForAnObject;
  }

  [[nodiscard]] bool has_unfinished() const noexcept { return !unfinished_.empty(); }
  // The object that `go_on` will read next.
  [[nodiscard]] const Header* unfinished() const noexcept { return unfinished_.back().object; }
  // Goes on with one of those, if `is_there` says that it has not died meanwhile.
  template <class IsThere, class Visit>
  [[gnu::always_inline]] std::size_t go_on(IsThere is_there, Visit& visit) {
    SpanRange& range = unfinished_.back();
    if (!is_there(range.object) || !range.read_on(kAtOnce, targets_to(visit))) {
      unfinished_.pop_back();
    }
    return kAtOnce / kEdgesForAnObject;
  }

 private:
  static constexpr std::size_t kAtOnce = 256;
  static constexpr std::size_t kEdgesForAnObject = 4;

  template <class Visit>
  [[gnu::always_inline]] static auto targets_to(Visit& visit) noexcept {
    return [&visit](auto edge) __attribute__((always_inline)) {
      if (Header* target = edge.target()) visit(target);
    };
  }

  std::size_t most_;
  std::vector<SpanRange> unfinished_;
};

}  // namespace ftgc::detail
