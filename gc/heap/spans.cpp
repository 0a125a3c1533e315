// The spans that are not simple: those of wide values, and those of containers.
#include "gc/heap/spans.h"

#include <new>
#include <optional>
#include <span>

namespace ftgc::detail {
namespace {

// The visitor is given a copy, since clearing the edge takes a store to each of two words. A racing
// reader may pair one value's tag with another's address, so a store touches both addresses.
void visit_wide_value(Slot& address, const SpanInfo& info, PlaceVisitor visit) {
  Slot& tag = (&address)[info.words_to_tag];
  if (!has_reference_tag(info.encoding, as_word(tag.load(relaxed)))) return;
  Slot copy(address.load(relaxed));
  if (copy.load(relaxed) == nullptr) return;
  visit(Place{copy, kUntagged});
  if (copy.load(relaxed) != nullptr) return;
  tag.store(as_slot_value(info.encoding.nil), relaxed);
  address.store(nullptr, relaxed);
}

// Reads entries depth first, until it has used up its budget.
class Walk {
 public:
  using Path = std::span<const SpanRange::Position>;

  // With no visitor it only counts. It notes in `stop`, if there is one, where it has stopped.
  Walk(std::size_t most, std::optional<PlaceVisitor> visit,
       std::vector<SpanRange::Position>* stop = nullptr) noexcept
      : most_(most), visit_(visit), stop_(stop) {}

  [[nodiscard]] std::size_t entries_read() const noexcept { return read_; }

  // Begins at `from` inside entry `next`, and returns the first entry that it has not finished.
  std::size_t read(const Span& span, std::size_t next, std::size_t end, Path from = {},
                   std::size_t depth = 0) {
    const SpanInfo& info = span.info();
    if (!visit_ && info.holds != SpanInfo::Holds::containers) {
      read_ += end - next;
      return end;
    }
    for (; next < end; ++next, from = {}) {
      // The way back to where it had stopped is free, or a deep one would never get further.
      if (from.empty()) {
        if (read_ >= most_ && try_stop(depth)) break;
        ++read_;
      }
      if (!read_entry(info, span[next], from, depth)) break;
    }
    return next;
  }

  bool read(const InnerSpans& container, Path from = {}, std::size_t depth = 0) {
    SpanRange::Position at = from.empty() ? SpanRange::Position() : from.front();
    if (!from.empty()) from = from.subspan(1);
    for (; at.span < container.spans.size(); at = {at.span + 1, 0}, from = {}) {
      const Span span(container, at.span);
      at.entry = read(span, at.entry, span.size(), from, depth + 1);
      if (at.entry >= span.size()) continue;
      if (stop_ != nullptr) (*stop_)[depth] = at;
      return false;
    }
    return true;
  }

 private:
  // NOLINTBEGIN(bugprone-unchecked-optional-access): a walk that only counts reads no edge
  bool read_entry(const SpanInfo& info, Place word, Path from, std::size_t depth) {
    if (info.holds == SpanInfo::Holds::containers) return read(info.enter(&word.slot), from, depth);
    info.is_simple() ? (*visit_)(word) : visit_wide_value(word.slot, info, *visit_);
    return true;
  }
  // NOLINTEND(bugprone-unchecked-optional-access)

  // With no memory to note the place, it goes on to the end.
  bool try_stop(std::size_t depth) noexcept {
    try {
      if (stop_ != nullptr) stop_->resize(depth);
      return true;
    } catch (const std::bad_alloc&) {
      most_ = SIZE_MAX;
      return false;
    }
  }

  std::size_t most_;
  std::size_t read_ = 0;
  std::optional<PlaceVisitor> visit_;
  std::vector<SpanRange::Position>* stop_;
};

}  // namespace

void Span::walk_between(Span span, std::size_t first, std::size_t end, PlaceVisitor visit) {
  Walk(SIZE_MAX, visit).read(span, first, end);
}

bool for_each_edge_of(const InnerSpans& container, std::size_t most, PlaceVisitor visit) {
  return Walk(most, visit).read(container);
}

std::size_t count_nested_entries(const Header* object, const SpanInfo& info,
                                 std::size_t most) noexcept {
  const Span span(object, info);
  if (span.size() > most) return span.size();
  Walk walk(most + 1, std::nullopt);
  walk.read(span, 0, span.size());
  return walk.entries_read();
}

std::size_t SpanRange::walk_on(std::size_t most, PlaceVisitor visit) {
  const Span entries(object, type_of(object).spans[span]);
  const std::vector<Position> from = std::exchange(inside, {});
  end = std::min(end, entries.size());
  Walk walk(most, visit, &inside);
  next = walk.read(entries, next, end, from);
  return walk.entries_read();
}

}  // namespace ftgc::detail
