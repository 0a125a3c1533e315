#pragma once

#include <algorithm>
#include <array>
#include <concepts>
#include <cstddef>
#include <memory>
#include <utility>
#include <vector>

#include "gc/heap/edges.h"
#include "gc/heap/object_vector.h"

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
  // offered each group of targets, to take for later. One that has an `edge_table` is given from
  // there the
  // edges that only a pause could read.
  { policy.reach(object) } -> std::same_as<bool>;
};

// Follows edges in small steps, and keeps many cache misses in flight: one batch of objects is
// fetched while another is read, and a batch's targets are all prefetched before any is judged.
// Edges are loaded relaxed: the caller is in a pause, or takes them as a guess.
template <TracePolicy Policy>
class Tracer {
 public:
  static constexpr std::size_t kBatch = 32;

  using Range = SpanRange;
  struct Share {
    ObjectVector objects;
    std::vector<Range> ranges;
  };

  explicit Tracer(Policy policy = {}) : policy_(std::move(policy)) {}

  Policy& policy() noexcept { return policy_; }
  [[nodiscard]] std::size_t stacked() const noexcept { return top_; }
  [[nodiscard]] bool done() const noexcept {
    return top_ == 0 && batches_[ahead_].size == 0 && ranges_.empty() && target_count_ == 0;
  }

  [[gnu::always_inline]] void push(Header* object) {
    reserve(1);
    stack_[top_++] = object;
  }

  // Returns the work done, in objects.
  std::size_t step() {
    if (const std::size_t few = top_ + batches_[ahead_].size; few != 0 && few <= kFewForBatch) {
      return trace_each_near();
    }
    if (batches_[ahead_].size == 0) {
      fill(batches_[ahead_]);
      prefetch_from(0);
    }
    Batch& batch = batches_[ahead_];
    ahead_ ^= 1U;
    fill(batches_[ahead_]);
    std::size_t work = read_batch(batch, std::exchange(batch.size, 0));
    if (top_ < kBatch && !ranges_.empty()) work += read_range();
    judge_targets();
    return work;
  }
  // Reads an object that would have been pushed, and goes on at once, for a while, to one that
  // lies near it. Batches gain nothing there, nor on a chain. Returns the work done.
  std::size_t trace_near(Header* first) {
    constexpr std::size_t kMostWork = 256;
    std::size_t work = 0;
    for (Header* object = first; object != nullptr; ++work) {
      if (work >= kMostWork) {
        push(object);
        break;
      }
      Header* next = nullptr;
      const auto follow = [&](Header* target) __attribute__((always_inline)) {
        if (!are_near(object, target)) {
          add(target);
        } else if (policy_.reach(target)) {
          next == nullptr ? void(next = target) : push(target);
        }
      };
      if (!follow_copied_edges(object, follow) && policy_.enter(object)) {
        const TypeInfo& type = type_of(object);
        if (!is_unusual(type)) [[likely]] {
          for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
            follow(slot_at(object, offset).load(relaxed));
          }
        } else {
          work += read_unusual(object, type);
        }
      }
      object = next;
    }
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

  // Ends the trace, and hands over each object whose edges have not been read. Returns the work
  // of reading the rest of any long spans.
  template <class Visit>
  std::size_t abandon(Visit visit) {
    std::size_t work = 0;
    while (!ranges_.empty()) work += read_range();
    judge_targets();
    Batch& batch = batches_[ahead_];
    while (batch.size != 0) visit(batch.objects[--batch.size]);
    while (top_ != 0) visit(stack_[--top_]);
    return work;
  }

  [[nodiscard]] bool can_share() const noexcept {
    return top_ >= 4 * kBatch ||
           (!ranges_.empty() && ranges_.front().end - ranges_.front().next >= 16 * kTargets);
  }
  // Gives up the older half of the work, which tends to lead further.
  Share share() {
    Share given;
    if (!ranges_.empty()) given.ranges.push_back(ranges_.front().split());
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
  static constexpr std::size_t kFewForBatch = 8;

  static_assert(kBatch * kFewOffsets <= kTargets);

  struct Batch {
    std::array<Header*, kBatch> objects;
    std::size_t size = 0;
  };

  std::size_t trace_each_near() {
    Batch few = batches_[ahead_];
    batches_[ahead_].size = 0;
    while (top_ != 0) few.objects[few.size++] = stack_[--top_];
    const std::span objects = std::span(few.objects).first(few.size);
    for (const Header* object : objects) prefetch_object(object);
    std::size_t work = 0;
    for (Header* object : objects) work += trace_near(object);
    if (!ranges_.empty()) work += read_range();
    judge_targets();
    return work;
  }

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

  bool prefetch_entries_of(Header* object) {
    return policy_.resume(object) && prefetch_entries(object);
  }

  // The prefetches go between the reads, or the core would stand idle as they queue.
  [[gnu::always_inline]] std::size_t read_batch(const Batch& batch, std::size_t size) {
    std::size_t count = target_count_;
    std::size_t extra = 0;
    Header* const* ahead = batches_[ahead_].objects.data();
    const std::size_t ahead_size = batches_[ahead_].size;
    if (size != 0 && prefetch_entries_of(batch.objects[0])) [[unlikely]] {
      for (std::size_t i = 1; i < size; ++i) prefetch_entries_of(batch.objects[i]);
    }
    for (std::size_t i = 0; i < size; ++i) {
      if (i < ahead_size) prefetch_object(ahead[i]);
      Header* object = batch.objects[i];
      if (!policy_.enter(object)) continue;
      const TypeInfo& type = type_of(object);
      const std::uint32_t offsets = type.offset_count;
      if (is_unusual(type)) [[unlikely]] {
        target_count_ = count;
        extra += read_unusual(object, type);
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
    return size + extra;
  }

  // False unless the policy's table has some. The object itself is not touched.
  template <class Follow>
  [[gnu::always_inline]] bool follow_copied_edges(const Header* object, Follow follow) {
    if constexpr (requires { policy_.edge_table; }) {
      return policy_.edge_table->for_each_target(object, follow) != 0;
    } else {
      return false;
    }
  }

  // Returns the work done beyond that of a usual object.
  [[gnu::noinline]] std::size_t read_unusual(Header* object, const TypeInfo& type) {
    const auto add_edge = [this](auto edge) __attribute__((always_inline)) { add(edge.target()); };
    std::size_t read = type.offset_count;
    if ((type.flags & kCustomTraced) != 0) {
      if constexpr (requires { policy_.edge_table; }) {
        return policy_.edge_table->for_each_target(object, [this](Header* target) {
          add(target);
        }) / kFewOffsets;
      } else {
        const auto count_and_add = [&](auto edge) { ++read, add_edge(edge); };
        traverse_custom(object, type, count_and_add);
      }
    }
    add(type.holder);
    for_each_slot_at_offset(object, type, add_edge);
    read += read_short_spans(object, type, kTargets, ranges_, add_edge);
    return read / kFewOffsets;
  }

  [[gnu::noinline]] std::size_t read_range() {
    Range& range = ranges_.back();
    const auto add_edge = [this](auto edge) __attribute__((always_inline)) { add(edge.target()); };
    if (!policy_.resume(range.object) || !range.read_on(kTargets, add_edge)) ranges_.pop_back();
    return kTargets / 4;
  }

  // A batch's usual objects add at most kTargets more, with no check.
  [[gnu::always_inline]] void add(Header* target) {
    if (target == nullptr) return;
    if (target_count_ >= kTargets) [[unlikely]] {
      judge_targets();
    }
    targets_[target_count_++] = target;
  }

  [[gnu::noinline]] void judge_targets() {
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
