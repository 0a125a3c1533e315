#pragma once

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "gc/support/discard_pages.h"

namespace ftgc::detail {

// All of its bits depend on the whole word.
constexpr std::uint32_t mix_hash(std::uint64_t word) noexcept {
  constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
  word *= kGoldenRatio;
  return static_cast<std::uint32_t>((word ^ (word >> 32U)) * kGoldenRatio >> 32U);
}
inline std::uint32_t hash_of_address(const void* address) noexcept {
  return mix_hash(reinterpret_cast<std::uintptr_t>(address));
}

// A hash table of nodes that it does not own, each with a `chain` pointer and a `hash()`. It grows
// and shrinks by linear hashing, a few buckets at an insertion or a removal. So unlike Abseil's it
// never holds up a pause, and no insertion fails: without memory the chains only get longer. Nodes
// with one hash are in one chain, the newest first.
//
// It has no destructor, so that a static one lasts as long as the process.
template <class Node>
class ChainTable {
 public:
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] std::size_t bucket_count() const noexcept { return buckets_; }
  [[nodiscard]] Node* first_in(std::size_t bucket) const noexcept {
    return const_cast<ChainTable*>(this)->at(bucket);
  }

  // The pointer that leads to the first node of that chain that `matches`, or else ends the chain.
  template <class Matches>
  [[gnu::always_inline]] Node*& seek(std::uint32_t hash, Matches matches) noexcept {
    Node** link = &chain_for(hash);
    while (*link != nullptr && !matches(**link)) link = &(*link)->chain;
    return *link;
  }
  [[gnu::always_inline]] Node*& chain_for(std::uint32_t hash) noexcept {
    return at(bucket_for(hash));
  }
  [[nodiscard, gnu::always_inline]] std::size_t bucket_for(std::size_t hash) const noexcept {
    const std::size_t bucket = hash & mask_;
    return bucket < buckets_ ? bucket : bucket & mask_ >> 1U;
  }

  [[gnu::always_inline]] void insert(Node& node, std::uint32_t hash) noexcept {
    node.chain = std::exchange(chain_for(hash), &node);
    if (++size_ > buckets_) [[unlikely]] {
      split();
      if (size_ > buckets_) split();
    }
  }
  // These two take what `seek` has found, which is not to be used afterwards.
  void erase(Node*& found) noexcept {
    found = found->chain;
    --size_;
    if (is_sparse()) [[unlikely]] {
      shrink();
    }
  }
  static void replace(Node*& found, Node& other) noexcept {
    other.chain = found->chain;
    found = &other;
  }

  // Forgets every node.
  void free_buckets() noexcept {
    for (Node** segment : segments_) std::free(static_cast<void*>(segment));
    *this = {};
  }

 private:
  static constexpr int kFirstBits = 3;
  // So many stay, so that a few nodes can come and go with no splitting or merging.
  static constexpr std::size_t kKeptBuckets = 128;

  [[gnu::always_inline]] Node*& at(std::size_t bucket) noexcept {
    if (bucket < first_.size()) return first_[bucket];
    return segment_of(bucket)[bucket - std::bit_floor(bucket)];
  }
  Node**& segment_of(std::size_t bucket) noexcept {
    return segments_[static_cast<std::size_t>(std::bit_width(bucket >> kFirstBits)) - 1];
  }

  [[gnu::noinline]] void split() noexcept {
    const std::size_t added = buckets_;
    if (std::has_single_bit(added)) {
      if (added > UINT32_MAX) return;
      // Each bucket is first written as it is added.
      segment_of(added) = static_cast<Node**>(std::malloc(added * sizeof(Node*)));
      if (segment_of(added) == nullptr) return;
      mask_ = 2 * added - 1;
    }
    ++buckets_;
    Node** staying = &at(added - std::bit_floor(added));
    Node** moving = &at(added);
    for (Node* node = *staying; node != nullptr; node = node->chain) {
      Node**& end = (node->hash() & mask_) == added ? moving : staying;
      *std::exchange(end, &node->chain) = node;
    }
    *staying = *moving = nullptr;
  }

  // It grows when it is full, and shrinks below a quarter, so no size makes it do both by turns.
  [[nodiscard]] bool is_sparse() const noexcept {
    return buckets_ > kKeptBuckets && buckets_ > 4 * size_;
  }
  // It was not sparse before the last removal, so this merges at most four times.
  [[gnu::noinline]] void shrink() noexcept {
    while (is_sparse()) merge();
  }

  // Undoes the last split.
  void merge() noexcept {
    const std::size_t removed = --buckets_;
    const std::size_t first_of_segment = std::bit_floor(removed);
    Node** end = &at(removed);
    while (*end != nullptr) end = &(*end)->chain;
    *end = at(removed - first_of_segment);
    at(removed - first_of_segment) = at(removed);

    // malloc may keep the pages of a segment that is freed, or take long to give back so many.
    if (removed % (kDiscardedTogether / sizeof(Node*)) == 0) {
      auto unused = reinterpret_cast<std::uintptr_t>(&at(removed));
      discard_some_pages(unused,
                         reinterpret_cast<std::uintptr_t>(segment_of(removed) + first_of_segment));
    }
    if (removed == first_of_segment) {
      std::free(static_cast<void*>(std::exchange(segment_of(removed), nullptr)));
      mask_ = removed - 1;
    }
  }

  std::size_t size_ = 0;
  std::size_t buckets_ = std::size_t{1} << kFirstBits;
  std::size_t mask_ = buckets_ - 1;
  std::array<Node*, std::size_t{1} << kFirstBits> first_{};
  std::array<Node**, 32 - kFirstBits> segments_{};  // each as long as all before it
};

}  // namespace ftgc::detail
