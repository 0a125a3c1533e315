#include "gc/backends/concurrent/candidates.h"

#include <algorithm>

#include "gc/backends/concurrent/scan_word.h"
#include "gc/heap/edges.h"
#include "gc/mutator/weak_table.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kNoEdgesLeft = SIZE_MAX;

}  // namespace

void Candidates::descend(Header* object) {
  const auto position = static_cast<std::uint32_t>(unfinished_.size());
  ScanWord(object).set(ScanWord::kOrdering, position);
  unfinished_.push_back(object);
  path_.push_back({object, position, position, 0});
}

void Candidates::search_from(Header* object) {
  if (ScanWord(object).state() == ScanWord::kTallied) descend(object);
}

// Goes on through the edges of the deepest object, until one leads deeper.
std::size_t Candidates::follow_edges(std::size_t budget) {
  Frame& frame = path_.back();
  if (!is_old_object(frame.object)) {
    frame.next_edge = kNoEdgesLeft;
    return 1;
  }
  // The edges are numbered: those at offsets, then those of the span, then the holder. A weak
  // reference has none, and instead comes before what it watches, so that if both are garbage its
  // callback never runs.
  const TypeInfo& type = type_of(frame.object);
  const std::span<Slot> span =
      (type.flags & kHasSpan) != 0 ? type.span(frame.object) : std::span<Slot>();
  const std::size_t slots = type.offset_count + span.size();
  Header* last = (type.flags & kWeakCell) != 0 ? watched_by(frame.object) : type.holder;
  const std::size_t edges = slots + (last != nullptr ? 1 : 0);
  std::size_t work = 1;
  for (; frame.next_edge < edges; ++work) {
    if (work > budget) return work;
    const std::size_t edge = frame.next_edge++;
    Header* target = edge < type.offset_count
                         ? slot_at(frame.object, type.offsets[edge]).load(relaxed)
                     : edge < slots ? span[edge - type.offset_count].load(relaxed)
                                    : last;
    if (!is_old_object(target)) continue;
    const ScanWord word(target);
    if (word.state() == ScanWord::kOrdering) {
      frame.lowest = std::min(frame.lowest, static_cast<std::uint32_t>(word.value()));
    } else if (word.state() == ScanWord::kTallied) {
      descend(target);
      return 1;
    }
  }
  frame.next_edge = kNoEdgesLeft;
  return 1;
}

// Leaves the deepest object, and moves its component to the order if it was the first of it.
std::size_t Candidates::finish(std::size_t budget) {
  const Frame frame = path_.back();
  if (frame.lowest < frame.position && path_.size() > 1) {
    path_.pop_back();
    path_.back().lowest = std::min(path_.back().lowest, frame.lowest);
    return 0;
  }
  std::size_t work = 0;
  for (; unfinished_.size() > frame.position; ++work, ++moved_) {
    if (work >= 4 * budget) return budget;
    ScanWord(unfinished_.back()).set(ScanWord::kSettled);
    ordered_.push_back(unfinished_.back());
    unfinished_.pop_back();
  }
  sizes_.push_back(std::exchange(moved_, 0));
  path_.pop_back();
  return work / 4;
}

std::size_t Candidates::search(std::size_t budget) {
  std::size_t work = 0;
  while (work < budget && is_searching()) {
    work += path_.back().next_edge == kNoEdgesLeft ? finish(budget) : follow_edges(budget);
  }
  return work;
}

std::vector<Header*> Candidates::take_batch(std::size_t most) {
  std::size_t objects = sizes_.back();
  auto first = sizes_.end() - 1;
  while (first != sizes_.begin() && objects + first[-1] <= most) objects += *--first;
  const auto start = ordered_.end() - static_cast<std::ptrdiff_t>(objects);
  std::vector<Header*> batch(start, ordered_.end());
  ordered_.erase(start, ordered_.end());
  sizes_.erase(first, sizes_.end());
  return batch;
}

void Candidates::skip_component() noexcept {
  ordered_.erase(ordered_.end() - sizes_.back(), ordered_.end());
  sizes_.pop_back();
}

}  // namespace ftgc::detail
