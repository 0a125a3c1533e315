#include "gc/backends/concurrent/candidates.h"

#include <algorithm>

#include "gc/backends/concurrent/scan_word.h"
#include "gc/heap/edges.h"
#include "gc/heap/object_vector.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {
namespace {

// Values of a frame's next_edge, after those of its numbered edges.
constexpr std::uint32_t kWalkDue = UINT32_MAX - 2;
constexpr std::uint32_t kFollowingWalked = UINT32_MAX - 1;
constexpr std::uint32_t kNoEdgesLeft = UINT32_MAX;
constexpr unsigned kAddressShift = 16;
constexpr std::size_t kHeaviest = (1U << (kAddressShift - 1)) - 1;

Header* object_in(std::uint64_t member) noexcept {
  return reinterpret_cast<Header*>(member >> kAddressShift);
}

// An object's edges by number: the table's, if it is there. Otherwise those at offsets, then those
// of the simple spans, then the holder. A weak reference has no holder, and instead comes before
// what it watches, so that if both are garbage its callback never runs. Before them all comes the
// one, if any, to an entry that waits for this ephemeron key or after this entry.
class NumberedEdges {
 public:
  [[gnu::always_inline]] NumberedEdges(const EdgeTable& table, Header* object) noexcept
      : table_(table), object_(object), copied_(table.edges_of(object)) {
    if (!table.waiting.empty()) [[unlikely]] {
      waiting_ = (type_of(object).flags & kWeakEntry) != 0 ? table.waiting.next_after(object)
                                                           : table.waiting.first_for(object);
    }
    if (copied_.size != 0) {
      size_ = copied_.size;
      return;
    }
    const TypeInfo& type = type_of(object);
    offsets_ = {type.offsets, type.offset_count};
    spans_ = type.spans;
    for (const SpanInfo& info : spans_) {
      info.is_simple() ? void(in_spans_ += Span(object, info).size()) : void(needs_walk_ = true);
    }
    last_ = (type.flags & kWeakCell) != 0 ? watched_by(object) : type.holder;
    size_ = std::min<std::size_t>(offsets_.size() + in_spans_ + (last_ != nullptr ? 1 : 0),
                                  kWalkDue - 2);
  }

  // Whether it has other spans, whose edges have no numbers.
  [[nodiscard]] bool needs_walk() const noexcept { return needs_walk_; }
  [[nodiscard]] std::size_t size() const noexcept { return size_ + (waiting_ != nullptr ? 1 : 0); }
  [[gnu::always_inline]] Header* operator[](std::size_t edge) const noexcept {
    if (waiting_ != nullptr && edge-- == 0) return waiting_;
    if (copied_.size != 0) return table_.target(copied_, edge);
    if (edge < offsets_.size()) return slot_at(object_, offsets_[edge]).load(relaxed);
    edge -= offsets_.size();
    if (edge >= in_spans_) return last_;
    for (const SpanInfo& info : spans_) {
      if (!info.is_simple()) continue;
      const Span span(object_, info);
      if (edge < span.size()) return span[edge].target();
      edge -= span.size();
    }
    return nullptr;
  }

 private:
  const EdgeTable& table_;
  Header* object_;
  EdgeTable::Edges copied_;
  std::span<const std::int32_t> offsets_;
  std::span<const SpanInfo> spans_;
  std::size_t in_spans_ = 0;
  Header* waiting_ = nullptr;
  Header* last_ = nullptr;
  std::size_t size_;
  bool needs_walk_ = false;
};

}  // namespace

[[gnu::always_inline]] inline void Candidates::descend(const EdgeTable& table, Header* object) {
  const auto position = static_cast<std::uint32_t>(unfinished_.size());
  ScanWord(object, map_).set(ScanWord::kOrdering, position);
  unfinished_.push_back(reinterpret_cast<std::uintptr_t>(object) << kAddressShift |
                        (table.has(object) ? 1U : 0U));
  path_.push_back({position, position, 0});
}

// Says whether the search must now descend to the target.
[[gnu::always_inline]] inline bool Candidates::meet(Frame& frame,
                                                    const Header* target) const noexcept {
  if (!map_.has(Space::old, target)) return false;
  const ScanWord word(target, map_);
  if (word.state() == ScanWord::kOrdering) {
    frame.lowest = std::min(frame.lowest, static_cast<std::uint32_t>(word.value()));
  }
  return word.state() == ScanWord::kCounted;
}

// Goes on through the edges of the deepest object, and on down.
std::size_t Candidates::follow_edges(const EdgeTable& table, std::size_t budget) {
  Frame* frame = &path_.back();
  Member* member = &unfinished_[frame->position];
  std::size_t work = 1;
  if (!map_.has(Space::old, object_in(*member))) {
    frame->next_edge = kNoEdgesLeft;
    return work;
  }
  for (Header* deeper = nullptr;; deeper = nullptr) {
    const NumberedEdges edges(table, object_in(*member));
    if (frame->next_edge == 0) *member |= std::min(1 + edges.size() / 4, kHeaviest) << 1U;
    std::size_t edge = frame->next_edge;
    for (; edge < edges.size() && deeper == nullptr && work <= budget; ++edge, ++work) {
      if (Header* target = edges[edge]; meet(*frame, target)) deeper = target;
    }
    frame->next_edge = edge < edges.size()  ? static_cast<std::uint32_t>(edge)
                       : edges.needs_walk() ? kWalkDue
                                            : kNoEdgesLeft;
    if (deeper == nullptr) return work;
    descend(table, deeper);
    frame = &path_.back();
    member = &unfinished_.back();
  }
}

// Goes on through the deepest object's spans that are not simple, and stacks their targets.
std::size_t Candidates::walk(std::size_t budget) {
  Frame& frame = path_.back();
  Member& member = unfinished_[frame.position];
  Header* object = object_in(member);
  if (walking_.object == nullptr) {
    walking_ = {object, 0, 0, SIZE_MAX};
    walked_.push_back(nullptr);
  }
  if (!map_.has(Space::old, object) || walking_.span >= type_of(object).spans.size()) {
    walking_ = {};
    frame.next_edge = kFollowingWalked;
    return 1;
  }
  std::size_t read = 0;
  if (!type_of(object).spans[walking_.span].is_simple()) {
    read = walking_.walk_on(budget, [&](Place edge) {
      if (Header* target = edge.target(); meet(frame, target)) walked_.push_back(target);
    });
  }
  if (read == 0 || walking_.next >= walking_.end)
    walking_ = {object, walking_.span + 1, 0, SIZE_MAX};
  const std::size_t weight = member >> 1U & kHeaviest;
  member += std::min((read + 3) / 4, kHeaviest - weight) << 1U;
  return read + 1;
}

std::size_t Candidates::follow_walked(const EdgeTable& table) {
  if (Header* target = walked_.pop_back(); target == nullptr) {
    path_.back().next_edge = kNoEdgesLeft;
  } else if (meet(path_.back(), target)) {
    descend(table, target);
  }
  return 1;
}

// Leaves the deepest objects, and moves a component to the order on leaving the first of it.
std::size_t Candidates::finish(std::size_t budget) {
  std::size_t work = 0;
  for (std::uint32_t lowest = path_.back().lowest;
       lowest < path_.back().position && path_.size() > 1;) {
    path_.pop_back();
    Frame& parent = path_.back();
    lowest = parent.lowest = std::min(parent.lowest, lowest);
    if (parent.next_edge != kNoEdgesLeft || ++work >= 4 * budget) return work / 4 + 1;
  }
  const std::size_t position = path_.back().position;
  std::size_t weight = finishing_.weight;
  Member all = 0;
  const std::size_t moving = std::min(unfinished_.size() - position, 4 * budget);
  for (std::size_t moved = 0; moved < moving; ++moved) {
    const Member member = unfinished_.pop_back();
    ScanWord(object_in(member), map_).set(ScanWord::kSettled);
    ordered_.push_back(object_in(member));
    weight += std::max<std::size_t>(member >> 1U & kHeaviest, 1);
    all |= member;
  }
  const Component component{static_cast<std::uint32_t>(finishing_.objects + moving),
                            static_cast<std::uint16_t>(std::min<std::size_t>(weight, UINT16_MAX)),
                            finishing_.is_custom_traced || (all & 1U) != 0};
  if (unfinished_.size() != position) {
    finishing_ = component;
    return budget;
  }
  components_.push_back(component);
  finishing_ = {};
  path_.pop_back();
  return (work + moving) / 4 + 1;
}

std::size_t Candidates::step(const EdgeTable& table) {
  constexpr std::size_t kBudget = 128;
  constexpr std::size_t kLookAhead = 96;
  std::size_t work = 0;
  while (work < kBudget && !is_ordered()) {
    if (!path_.empty()) {
      const std::uint32_t next = path_.back().next_edge;
      work += next < kWalkDue        ? follow_edges(table, kBudget)
              : next == kNoEdgesLeft ? finish(kBudget)
              : next == kWalkDue     ? walk(kBudget)
                                     : follow_walked(table);
    } else if (search_starts_.size() < kLookAhead && !cards_.done()) {
      for_each_in_card(cards_.take(), Space::old, ScanWord::kIsCandidate, [&](Header* object) {
        if (!table.has(object)) prefetch_object(object);
        search_starts_.push_back(object);
      });
      work += 8;
    } else {
      Header* start = search_starts_.front();
      search_starts_.pop_front();
      if (ScanWord(start).state() == ScanWord::kCounted) descend(table, start);
    }
  }
  return work;
}

ObjectVector Candidates::take_batch(std::size_t most) {
  ObjectVector batch;
  batch.reserve(std::max<std::size_t>(components_.back().objects, std::min(most, ordered_.size())));
  std::size_t weight = 0;
  do {
    const Component component = components_.pop_back();
    weight += component.weight;
    for (std::uint32_t left = component.objects; left != 0; --left)
      batch.push_back(ordered_.pop_back());
  } while (!empty() && weight + components_.back().weight <= most);
  return batch;
}

bool Candidates::take_object(Header*& object) noexcept {
  object = ordered_.pop_back();
  if (--components_.back().objects != 0) return true;
  components_.pop_back();
  return false;
}

}  // namespace ftgc::detail
