#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "gc/heap/edges.h"

namespace ftgc::detail {

template <class P>
concept TracePolicy = requires(P policy, Header* object) {
  // Whether to read the edges of an object that has come off the stack.
  { policy.enter(object) } -> std::same_as<bool>;
  // Whether it is still there, for a long span that is read in parts.
  { policy.resume(object) } -> std::same_as<bool>;
  // Starts to fetch what `reach` will touch.
  policy.prefetch(object);
  // Given the target of each edge. Says whether to push it. A policy that has `divert` is first
  // offered each group of targets, to take for later.
  { policy.reach(object) } -> std::same_as<bool>;
};

// Follows edges in small steps, and keeps many cache misses in flight: one batch of objects is
// fetched while another is read, and a batch's targets are all prefetched before any is judged.
// Edges are loaded relaxed: the caller is in a pause, or takes them as a guess.
template <TracePolicy Policy>
class Tracer {
 public:
  static constexpr std::size_t kBatch = 32;

  // Part of an object's span.
  struct Range {
    Header* object;
    std::size_t next;
    std::size_t end;
  };
  struct Share {
    std::vector<Header*> objects;
    std::vector<Range> ranges;
  };

  explicit Tracer(Policy policy = {}) : policy_(std::move(policy)) {}

  Policy& policy() noexcept { return policy_; }
  [[nodiscard]] std::size_t stacked() const noexcept { return top_; }
  [[nodiscard]] bool done() const noexcept {
    return top_ == 0 && batches_[ahead_].size == 0 && ranges_.empty();
  }

  [[gnu::always_inline]] void push(Header* object) {
    reserve(1);
    stack_[top_++] = object;
  }

  // Returns the work done, in objects.
  std::size_t step() {
    if (batches_[ahead_].size == 0) {
      fill(batches_[ahead_]);
      prefetch_from(0);
    }
    Batch& batch = batches_[ahead_];
    ahead_ ^= 1U;
    fill(batches_[ahead_]);
    std::size_t work = std::exchange(batch.size, 0);
    read_batch(batch, work);
    if (top_ < kBatch && !ranges_.empty()) work += read_range();
    judge_targets();
    return work;
  }
  // Pushes those that the policy takes.
  void judge(std::span<Header* const> targets) {
    reserve(targets.size());
    for (Header* target : targets) policy_.prefetch(target);
    Header** top = stack_.get() + top_;
    for (Header* target : targets) {
      *top = target;
      top += policy_.reach(target) ? 1 : 0;
    }
    top_ = static_cast<std::size_t>(top - stack_.get());
  }

  // Ends the trace, and hands over each object whose edges have not been read.
  template <class Visit>
  void abandon(Visit visit) {
    while (!ranges_.empty()) read_range();
    judge_targets();
    Batch& batch = batches_[ahead_];
    while (batch.size != 0) visit(batch.objects[--batch.size]);
    while (top_ != 0) visit(stack_[--top_]);
  }

  [[nodiscard]] bool can_share() const noexcept {
    return top_ >= 4 * kBatch ||
           (!ranges_.empty() && ranges_.front().end - ranges_.front().next >= 16 * kTargets);
  }
  // Gives up the older half of the work, which tends to lead further.
  Share share() {
    Share given;
    if (!ranges_.empty()) {
      Range& range = ranges_.front();
      given.ranges.push_back({range.object, range.next + (range.end - range.next) / 2, range.end});
      range.end = given.ranges.front().next;
    }
    const std::size_t half = top_ / 2;
    given.objects.assign(stack_.get(), stack_.get() + half);
    std::copy(stack_.get() + half, stack_.get() + top_, stack_.get());
    top_ -= half;
    return given;
  }
  void take(const Share& share) {
    for (Header* object : share.objects) push(object);
    ranges_.insert(ranges_.end(), share.ranges.begin(), share.ranges.end());
  }

 private:
  static constexpr std::size_t kTargets = 256;
  static constexpr std::uint32_t kFewOffsets = 8;
  static_assert(kBatch * kFewOffsets <= kTargets);

  struct Batch {
    std::array<Header*, kBatch> objects;
    std::size_t size = 0;
  };

  [[gnu::always_inline]] void reserve(std::size_t more) {
    if (top_ + more > capacity_) [[unlikely]] {
      grow();
    }
  }
  [[gnu::noinline]] void grow() {
    const std::size_t capacity = std::max(2 * capacity_, 8 * kTargets);
    auto larger = std::make_unique_for_overwrite<Header*[]>(capacity);
    std::copy_n(stack_.get(), top_, larger.get());
    stack_ = std::move(larger);
    capacity_ = capacity;
  }

  [[gnu::always_inline]] void fill(Batch& batch) noexcept {
    const std::size_t size = std::min(top_, kBatch);
    top_ -= size;
    Header* const* from = stack_.get() + top_;
    std::copy_n(from, size, batch.objects.data());
    batch.size = size;
  }

  [[gnu::always_inline]] void prefetch_from(std::size_t first) noexcept {
    const Batch& ahead = batches_[ahead_];
    for (std::size_t i = first; i < ahead.size; ++i) prefetch_object(ahead.objects[i]);
  }

  // The prefetches go between the reads, or the core would stand idle as they queue.
  [[gnu::always_inline]] void read_batch(const Batch& batch, std::size_t size) {
    std::size_t count = 0;
    Header* const* ahead = batches_[ahead_].objects.data();
    const std::size_t ahead_size = batches_[ahead_].size;
    for (std::size_t i = 0; i < size; ++i) {
      if (i < ahead_size) prefetch_object(ahead[i]);
      Header* object = batch.objects[i];
      if (!policy_.enter(object)) continue;
      const TypeInfo& type = type_of(object);
      const std::uint32_t offsets = type.offset_count;
      if ((type.flags & (kOpaque | kHasSpan | kHasHolder)) != 0 || offsets > kFewOffsets)
          [[unlikely]] {
        target_count_ = count;
        read_unusual(object, type);
        count = target_count_;
        continue;
      }
      const std::int32_t* offset = type.offsets;
      for (std::uint32_t edge = 0; edge < offsets; ++edge) {
        Header* target = slot_at(object, offset[edge]).load(relaxed);
        targets_[count] = target;
        count += target != nullptr ? 1 : 0;
      }
    }
    target_count_ = count;
    prefetch_from(size);
  }

  [[gnu::noinline]] void read_unusual(Header* object, const TypeInfo& type) {
    const auto add_slot = [this](const Slot& slot) { add(slot.load(relaxed)); };
    add(type.holder);
    for (std::uint32_t i = 0; i < type.offset_count; ++i) {
      add_slot(slot_at(object, type.offsets[i]));
    }
    if ((type.flags & kOpaque) != 0) {
      traverse_opaque(object, type, add_slot);
    } else if ((type.flags & kHasSpan) != 0) {
      const std::span<Slot> slots = type.span(object);
      if (slots.size() > kTargets) {
        ranges_.push_back({object, 0, slots.size()});
      } else {
        std::ranges::for_each(slots, add_slot);
      }
    }
  }

  [[gnu::noinline]] std::size_t read_range() {
    Range& range = ranges_.back();
    const std::span<Slot> slots =
        policy_.resume(range.object) ? type_of(range.object).span(range.object) : std::span<Slot>();
    range.end = std::min(range.end, slots.size());
    const std::size_t stop = std::min(range.end, range.next + kTargets);
    for (; range.next < stop; ++range.next) add(slots[range.next].load(relaxed));
    if (range.next >= range.end) ranges_.pop_back();
    return kTargets / 4;
  }

  // A batch's usual objects add at most kTargets more, with no check.
  [[gnu::always_inline]] void add(Header* target) {
    if (target == nullptr) return;
    if (target_count_ >= kTargets) judge_targets();
    targets_[target_count_++] = target;
  }

  void judge_targets() {
    const std::span<Header* const> targets(targets_.data(), std::exchange(target_count_, 0));
    if constexpr (requires { policy_.divert(targets); }) {
      if (policy_.divert(targets)) return;
    }
    judge(targets);
  }

  Policy policy_;
  std::unique_ptr<Header*[]> stack_;
  std::size_t top_ = 0;
  std::size_t capacity_ = 0;
  std::vector<Range> ranges_;
  std::array<Batch, 2> batches_;
  unsigned ahead_ = 0;  // the batch that is being fetched
  std::array<Header*, 2 * kTargets + 1> targets_;
  std::size_t target_count_ = 0;
};

}  // namespace ftgc::detail
