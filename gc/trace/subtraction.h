// The step of trial deletion that gives each member its count, less the edges from other members.
#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>

#include "gc/heap/object_vector.h"
#include "gc/trace/bins.h"
#include "gc/trace/count_refs.h"
#include "gc/trace/test_set.h"

namespace ftgc::detail {

// No gc_refs needs an atomic update. A worker writes those of its own pieces, and sorts every other
// edge into bins; when all have done so, each bin goes to one worker.
template <TestSet Set>
class Subtraction {
 public:
  Subtraction(Set& set, CollectionState& state) noexcept : set_(set), state_(state) {}

  // Every gc_refs is zero. Throws BadTraverse or std::bad_alloc.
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
    for (Header* object : pinned_) M::gc_refs(object).store(1, relaxed);
  }

 private:
  using M = typename Set::Marks;
  using Reader = EdgeReader<Traversals::called>;
  using GcRefs = decltype(M::gc_refs(nullptr).load());
  // A count that gc_refs cannot hold is certainly not all internal.
  static constexpr std::int64_t kLargestCounted = INT32_MAX / 2;

  // What is likely to be in the cache while this object is.
  static AddressRange around(const Header* object) noexcept {
    constexpr std::uintptr_t kReach = std::uintptr_t{64} << 10U;
    return {reinterpret_cast<std::uintptr_t>(object) - kReach, 2 * kReach};
  }

  [[gnu::always_inline]] static void add(const Header* object, std::int64_t amount) noexcept {
    Atomic<GcRefs>& gc_refs = M::gc_refs(object);
    gc_refs.store(gc_refs.load(relaxed) + static_cast<GcRefs>(amount), relaxed);
  }
  [[gnu::always_inline]] static void subtract_edge(const Header* target) noexcept {
    if (M::space(target) == Space::testing) add(target, -1);
  }
  static void subtract_edges(Targets targets) noexcept {
    for (const Header* target : targets) {
      M::prefetch_space(target);
      M::prefetch_gc_refs(target);
    }
    for (const Header* target : targets) subtract_edge(target);
  }

  // Edges that would miss the cache, or that lead into another worker's pieces.
  struct PendingEdges {
    [[gnu::always_inline]] void add(Header* target) {
      targets[size++] = target;
      if (size >= kTogether) flush();
    }
    [[gnu::noinline]] void flush() {
      const Targets all(targets.data(), std::exchange(size, 0));
      sorter != nullptr ? sorter->add(all) : subtract_edges(all);
    }

    static constexpr std::size_t kTogether = 64;

    Bins::Sorter* sorter;
    std::size_t size = 0;
    std::array<Header*, kTogether + kFewOffsets> targets{};
  };

  [[gnu::noinline]] void pin(Header* object) {
    const std::lock_guard lock(results_mutex_);
    pinned_.push_back(object);
  }

  [[gnu::noinline]] void read(Header* object, Reader& reader, AddressRange near, PendingEdges& far,
                              Traits& traits, std::int64_t& budget) {
    traits.add(object);
    const TypeInfo& type = type_of(object);
    // With no real budget, nested containers are not worth a walk to count them.
    const std::int64_t most = budget < INT32_MAX ? std::max<std::int64_t>(budget, kFewOffsets) : 0;
    const auto listed =
        static_cast<std::int64_t>(listed_edge_count(object, type, static_cast<std::size_t>(most)));
    if (listed > std::max<std::int64_t>(budget, kFewOffsets) ||
        (budget <= 0 && (type.flags & kCustomTraced) != 0)) {
      // A member that is labelled so before its edges are read is as good as outside the set.
      M::label(object, Space::reached);
      M::gc_refs(object).store(0, relaxed);
      return;
    }
    const auto add_count = [&](std::int64_t count) __attribute__((always_inline)) {
      count > kLargestCounted ? pin(object) : add(object, count - state_.holds);
    };
    std::int64_t edges = 0;
    const auto subtract = [&](Header* target) __attribute__((always_inline)) {
      if (target == nullptr) return;
      ++edges;
      near.contains(target) ? subtract_edge(target) : far.add(target);
    };
    count_refs(object, type, reader, add_count, subtract);
    if (is_unusual(type)) budget -= std::max(listed, edges);
  }

  // The same as count_refs, with all in registers and no call, up to the first that is unusual or
  // has much of a count, or until there are far edges to flush. It fetches `coming`, which is as
  // long as the run. Returns how many it read.
  [[gnu::noinline]] static std::size_t read_usual(Targets run, Header* const* coming,
                                                  std::uint32_t holds, AddressRange near,
                                                  PendingEdges& far, Traits& traits) noexcept {
    const typename M::View marks;
    const auto add_to = [marks](const Header* object, GcRefs amount) {
      Atomic<GcRefs>& gc_refs = marks.gc_refs(object);
      gc_refs.store(gc_refs.load(relaxed) + amount, relaxed);
    };
    std::uint32_t type_flags = 0;
    std::uint32_t gc_bits = 0;
    std::size_t done = 0;
    for (; done < run.size(); ++done) {
      Header* object = run[done];
      prefetch_object(coming[done]);
      const TypeInfo& type = type_of(object);
      std::int64_t count = object->ob_ref_local.load(relaxed);
      if (const std::int64_t shared = object->ob_ref_shared.load(relaxed); shared != 0)
          [[unlikely]] {
        if ((shared & kImmortal) != 0 || object->ob_pad.load(relaxed) != 0 ||
            is_unsettled(count, shared))
          break;
        count += count_in(shared);
      }
      // A count of zero wraps, and so is left to count_refs too.
      if (is_unusual(type) || static_cast<std::uint64_t>(count - 1) >= kLargestCounted) break;
      type_flags |= type.flags;
      gc_bits |= object->ob_gc_bits.load(relaxed);
      add_to(object, static_cast<GcRefs>(count) - holds);
      for_each_slot_at_offset(object, type, [&](UntaggedPlace edge) {
        Header* target = edge.target();
        if (target == nullptr) return;
        if (!near.contains(target)) [[unlikely]] {
          far.targets[far.size++] = target;
          if (far.size >= far.kTogether) run = run.first(done + 1);
        } else if (marks.is_testing(target)) {
          add_to(target, ~GcRefs{0});
        }
      });
    }
    traits.add({.type_flags = type_flags, .gc_bits = gc_bits, .columns = 0});
    return done;
  }

  void subtract_pieces(std::size_t first, std::size_t end, Bins::Sorter* sorter) {
    PendingEdges far{.sorter = sorter};
    Reader reader(Reader::kWhole);
    Traits traits;
    const std::int64_t holds = state_.holds;
    std::int64_t budget = state_.edge_budget;
    const AddressRange own = set_.addresses_of(first, end);
    set_.for_each_run(first, end, [&](Targets run, Targets coming) {
      const AddressRange near = sorter != nullptr ? own : around(run.front());
      if (prefetch_entries(run.front())) [[unlikely]] {
        for (const Header* object : run.subspan(1)) prefetch_entries(object);
      }
      for (std::size_t i = 0; i < run.size();) {
        // A run that has none to fetch ahead fetches itself.
        const bool has_coming = i < coming.size();
        const std::size_t stop = has_coming ? std::min(run.size(), coming.size()) : run.size();
        std::size_t done = 0;
        if (!is_unusual(type_of(run[i]))) {
          done = read_usual(run.subspan(i, stop - i), &(has_coming ? coming : run)[i],
                            static_cast<std::uint32_t>(holds), near, far, traits);
          if (far.size >= far.kTogether) far.flush();
        }
        if (done == 0) {
          if (has_coming) prefetch_object(coming[i]);
          read(run[i], reader, near, far, traits, budget);
        }
        i += std::max<std::size_t>(done, 1);
      }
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
  ObjectVector pinned_;
  std::mutex results_mutex_;
};

}  // namespace ftgc::detail
