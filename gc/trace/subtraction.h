// The step of the exact test that gives each member its count, less the edges from other members.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <vector>

#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/trace/bins.h"
#include "gc/trace/test_set.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {

// No tally needs an atomic update. A worker writes those of its own pieces, and sorts every other
// edge into bins; when all have done so, each bin goes to one worker.
template <TestSet Set>
class Subtraction {
 public:
  Subtraction(Set& set, CollectionState& state) noexcept : set_(set), state_(state) {}

  // Tallies are zero. Throws BadTraverse or std::bad_alloc.
  void run(bool in_parallel) {
    if (in_parallel) {
      // In rounds, so that the bins hold only a part of the edges.
      constexpr std::size_t kRounds = 8;
      for (std::size_t round = 0; round < kRounds; ++round) {
        run_round(set_.pieces() * round / kRounds, set_.pieces() * (round + 1) / kRounds);
      }
    } else {
      subtract_pieces(0, set_.pieces(), nullptr);
    }
    for (Header* object : pinned_) M::tally(object).store(1, relaxed);
  }

 private:
  using M = typename Set::Marks;
  using Tally = decltype(M::tally(nullptr).load());
  // A count that a tally cannot hold is certainly not all internal.
  static constexpr std::int64_t kLargestTallied = INT32_MAX / 2;

  // What is likely to be in the cache while this object is.
  static AddressRange around(const Header* object) noexcept {
    constexpr std::uintptr_t kReach = std::uintptr_t{64} << 10U;
    return {reinterpret_cast<std::uintptr_t>(object) - kReach, 2 * kReach};
  }

  [[gnu::always_inline]] static void add(const Header* object, std::int64_t amount) noexcept {
    Atomic<Tally>& tally = M::tally(object);
    tally.store(tally.load(relaxed) + static_cast<Tally>(amount), relaxed);
  }
  [[gnu::always_inline]] static void subtract_edge(const Header* target) noexcept {
    if (M::space(target) == Space::testing) add(target, -1);
  }
  static void subtract_edges(Targets targets) noexcept {
    for (const Header* target : targets) {
      M::prefetch_space(target);
      M::prefetch_tally(target);
    }
    for (const Header* target : targets) subtract_edge(target);
  }

  // Edges that would miss the cache, or that lead into another worker's pieces.
  struct FarEdges {
    [[gnu::always_inline]] void add(Header* target) {
      targets[size++] = target;
      if (size == targets.size()) flush();
    }
    [[gnu::noinline]] void flush() {
      const Targets all(targets.data(), std::exchange(size, 0));
      sorter != nullptr ? sorter->add(all) : subtract_edges(all);
    }

    Bins::Sorter* sorter;
    std::size_t size = 0;
    std::array<Header*, 64> targets{};
  };

  [[gnu::noinline]] void pin(Header* object) {
    const std::lock_guard lock(results_mutex_);
    pinned_.push_back(object);
  }

  // Says how many edges it read.
  [[gnu::noinline]] static std::int64_t read_unusual(Header* object, AddressRange near,
                                                     FarEdges& far) {
    std::int64_t edges = 0;
    for_each_target(object, [&](Header* target) {
      ++edges;
      near.contains(target) ? subtract_edge(target) : far.add(target);
    });
    return edges;
  }

  // A member that is labelled `reached` before its edges are read is as good as outside the set.
  [[gnu::noinline]] static void read_within_budget(Header* object, AddressRange near, FarEdges& far,
                                                   std::int64_t& budget) {
    const TypeInfo& type = type_of(object);
    const auto listed = static_cast<std::int64_t>(listed_edge_count(object, type));
    if (listed > std::max<std::int64_t>(budget, kFewOffsets) ||
        (budget <= 0 && (type.flags & kOpaque) != 0)) {
      M::label(object, Space::reached);
      M::tally(object).store(0, relaxed);
      return;
    }
    // The link's reference comes from no outside: its gates decide, once the rest is marked.
    if ((type.flags & kWeakEntry) != 0 && Gates(object).is_held) add(object, -1);
    budget -= std::max(listed, read_unusual(object, near, far));
  }

  [[gnu::always_inline]] void read(Header* object, std::int64_t holds, AddressRange near,
                                   FarEdges& far, Traits& traits, std::int64_t& budget) {
    traits.add(object);
    const TypeInfo& type = type_of(object);
    const std::int64_t count = total_count(object);
    if (count > kLargestTallied) [[unlikely]] {
      pin(object);
      return;
    }
    add(object, count - holds);
    if (is_unusual(type)) [[unlikely]] {
      read_within_budget(object, near, far, budget);
      return;
    }
    for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
      Header* target = slot_at(object, offset).load(relaxed);
      if (near.contains(target)) {
        subtract_edge(target);
      } else if (target != nullptr) {
        far.add(target);
      }
    }
  }

  void subtract_pieces(std::size_t first, std::size_t end, Bins::Sorter* sorter) {
    FarEdges far{.sorter = sorter};
    Traits traits;
    const std::int64_t holds = state_.holds;
    std::int64_t budget = state_.edge_budget;
    const AddressRange own = set_.addresses_of(first, end);
    set_.for_each_run(first, end, [&](Targets run, Targets coming) {
      const AddressRange near = sorter != nullptr ? own : around(run.front());
      if (prefetch_entries(run.front())) [[unlikely]] {
        for (const Header* object : run.subspan(1)) prefetch_entries(object);
      }
      Traits seen;
      for (std::size_t i = 0; i < run.size(); ++i) {
        if (i < coming.size()) prefetch_object(coming[i]);
        read(run[i], holds, near, far, seen, budget);
      }
      traits.add(seen);
    });
    far.flush();
    const std::lock_guard lock(results_mutex_);
    state_.traits.add(traits);
  }

  void run_round(std::size_t first, std::size_t end) {
    Workers& workers = state_.workers;
    workers.for_ranges(end - first, [&](std::size_t from, std::size_t to) {
      Bins::Sorter sorter(bins_);
      subtract_pieces(first + from, first + to, &sorter);
    });
    workers.for_ranges(Bins::kCount, [&](std::size_t bin, std::size_t end_bin) {
      for (Bins::Sorter sorter(bins_); bin < end_bin;) {
        const Targets targets = sorter.take(bin);
        subtract_edges(targets);
        if (targets.empty()) ++bin;
      }
    });
  }

  Set& set_;
  CollectionState& state_;
  Bins bins_;
  std::vector<Header*> pinned_;
  std::mutex results_mutex_;
};

}  // namespace ftgc::detail
