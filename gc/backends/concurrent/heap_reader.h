#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "alloc/card_tags.h"
#include "gc/backends/concurrent/assists.h"
#include "gc/backends/concurrent/scan_word.h"
#include "gc/heap/edge_reader.h"

namespace ftgc::detail {

// Goes through the cards that have a flag, in order.
class CardCursor {
 public:
  CardCursor() noexcept = default;
  explicit CardCursor(std::uint8_t flag) noexcept
      : CardCursor(flag, block_map::next_card(0, flag), UINTPTR_MAX) {}
  CardCursor(std::uint8_t flag, block_map::Card first, block_map::Card end) noexcept
      : flag_(flag), card_(first), end_(end) {}

  [[nodiscard]] bool done() const noexcept { return card_ == 0 || card_ >= end_; }
  // Of the cards that are left, if it has an end.
  [[nodiscard]] AddressRange addresses() const noexcept {
    return {card_ << block_map::kCardShift, (end_ - card_) << block_map::kCardShift};
  }
  block_map::Card take() noexcept {
    // The next is nearly always the neighbour, and the table has a cell past the last.
    const block_map::Card next =
        block_map::has_card_flag(card_ + 1, flag_) ? card_ + 1 : block_map::next_card(card_, flag_);
    return std::exchange(card_, next);
  }

 private:
  std::uint8_t flag_ = 0;
  block_map::Card card_ = 0;
  block_map::Card end_ = 0;
};

// Deals the cards that have a flag to several threads, a stretch of addresses at a time.
class CardDealer {
 public:
  // Relaxed: it only divides the work.
  void restart(std::uint8_t flag = kHoldsUnfrozen) noexcept {
    flag_ = flag;
    next_.store(block_map::next_card(0, flag), relaxed);
  }
  [[nodiscard]] bool done() const noexcept { return next_.load(relaxed) == 0; }
  // It is empty if none is left.
  CardCursor take() noexcept {
    constexpr block_map::Card kStretch = 128;
    for (block_map::Card first = next_.load(relaxed); first != 0;) {
      const block_map::Card end = first + kStretch;
      if (next_.compare_exchange(first, block_map::next_card(end - 1, flag_), relaxed)) {
        return {flag_, first, end};
      }
    }
    return {};
  }

 private:
  std::uint8_t flag_ = 0;
  Atomic<block_map::Card> next_;
};

// A walk over the cards that have a flag, in which assistants may join.
class SharedCardWalk {
 public:
  void restart(std::uint8_t flag) noexcept {
    dealer_.restart(flag);
    partitions_ = {};
    total_.store(0, relaxed);
  }
  [[nodiscard]] bool done() const noexcept {
    return dealer_.done() && std::ranges::all_of(partitions_, &CardCursor::done);
  }
  // Of the results of `visit`, since the restart.
  [[nodiscard]] std::size_t total() const noexcept { return total_.load(relaxed); }

  // Returns the work of one slice, in which each card counts as `card_work`. Several threads may
  // call `visit(card)` at once.
  template <class Visit>
  std::size_t step(Assists& assists, std::size_t budget, std::size_t card_work, Visit visit) {
    constexpr std::size_t kCardsAtOnce = 16;
    const auto has_work = [this](const CardCursor& cards) {
      return !cards.done() || !dealer_.done();
    };
    return assists.share(partitions_, budget, has_work, [&](CardCursor& partition) {
      CardCursor cards = partition.done() ? dealer_.take() : partition;
      std::size_t visited = 0;
      std::size_t sum = 0;
      for (; visited != kCardsAtOnce && !cards.done(); ++visited) sum += visit(cards.take());
      partition = cards;
      if (sum != 0) total_.fetch_add(sum, relaxed);
      return visited * card_work;
    });
  }

 private:
  CardDealer dealer_;
  std::array<CardCursor, kPartitions> partitions_;
  Atomic<std::size_t> total_;  // relaxed: the end of each slice orders it
};

struct PrefetchesRuns {
  static void prefetch(block_map::Run run) noexcept { run.prefetch<false>(); }
};

// Goes through the objects that `Choose(card, index)` picks from each run, and fetches them well
// before their turn. So one may have died by then.
template <class Choose>
class RunCursor {
 public:
  explicit RunCursor(CardCursor cards = {}, Choose choose = {}) noexcept
      : choose_(choose), cards_(cards) {}

  [[nodiscard]] bool done() const noexcept { return cards_.done() && taken_ == fetched_; }
  // It may be empty.
  block_map::Run take() noexcept {
    constexpr int kMostCards = 4;
    for (int cards = 0; cards < kMostCards && !cards_.done() &&
                        fetched_ - taken_ + block_map::kRunsInCard <= ahead_.size();
         ++cards) {
      const block_map::Card card = cards_.take();
      for (std::size_t index = 0; index < block_map::kRunsInCard; ++index) {
        const block_map::Run run = choose_(card, index);
        if (run.granules != 0) ahead_[fetched_++ % ahead_.size()] = run;
      }
    }
    if (taken_ == fetched_) return {};
    for (; prefetched_ < std::min(fetched_, taken_ + kRunsAhead); ++prefetched_) {
      choose_.prefetch(ahead_[prefetched_ % ahead_.size()]);
    }
    return ahead_[taken_++ % ahead_.size()];
  }

 private:
  static constexpr std::size_t kRunsAhead = 5;

  Choose choose_;
  CardCursor cards_;
  std::array<block_map::Run, 8> ahead_{};
  std::size_t taken_ = 0;
  std::size_t prefetched_ = 0;
  std::size_t fetched_ = 0;
};

// For objects whose writers are running.
using RacingReader = EdgeReader<Traversals::skipped>;

inline constexpr std::size_t kTargetsAtOnce = 256;
using TargetStorage = std::array<Header*, kTargetsAtOnce>;

// Gathers targets, or edges, and gives them to `Take` in groups. Their entries then have time to
// arrive, and no load waits behind a store whose address comes from the edge before.
template <class Item, class Take>
class TargetBuffer {
 public:
  // The storage is apart, so that the rest can stay in registers.
  TargetBuffer(std::array<Item, kTargetsAtOnce>& storage, Take take) noexcept
      : storage_(storage), take_(take) {}
  ~TargetBuffer() { take_(std::span(storage_).first(size_)); }
  TargetBuffer(const TargetBuffer&) = delete;
  TargetBuffer& operator=(const TargetBuffer&) = delete;

  [[gnu::always_inline]] void operator()(Item item) noexcept { add_if(true, item); }
  // With no branch on that.
  [[gnu::always_inline]] void add_if(bool is_wanted, Item item) noexcept {
    storage_[size_] = item;
    size_ += is_wanted ? 1 : 0;
    if (size_ == storage_.size()) [[unlikely]] {
      take_(std::span(storage_).first(std::exchange(size_, 0)));
    }
  }

 private:
  std::array<Item, kTargetsAtOnce>& storage_;
  Take take_;
  std::size_t size_ = 0;
};

}  // namespace ftgc::detail
