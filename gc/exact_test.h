// The exact test, over any set of tracked objects, with every other thread stopped.
//
// A member's tally is its count less the edges that lead to it from members. One with a positive
// tally is held from outside the set, so it and all that it reaches are alive. The rest are held
// only by one another. References from outside count as roots whether or not they are alive, so the
// test is safe on every set: a poor choice finds less, never too much.
#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>
#include <vector>

#include "gc/marks.h"
#include "gc/roots.h"
#include "gc/shared_count.h"
#include "gc/tracer.h"
#include "gc/trial.h"

namespace ftgc::detail {

// Its members are labelled `testing` from its construction. It is cut into pieces for workers to
// share. Unless it is closed, its destructor makes them all survivors.
template <class S>
concept TestSet = Marks<typename S::Marks> && requires(S set, std::size_t piece, Trial& trial) {
  { set.size() } -> std::same_as<std::size_t>;
  { set.pieces() } -> std::same_as<std::size_t>;
  // These two concern the members of some pieces that are still `testing`. The first counts them.
  { set.clear_tallies(piece, piece) } -> std::same_as<std::size_t>;
  set.for_each_unreached(piece, piece, [](Header*) {});
  // Condemns those, and makes the others survivors.
  set.close(trial);
};

template <TestSet Set>
class ExactTest {
 public:
  ExactTest(Set& set, Trial& trial) noexcept : set_(set), trial_(trial) {}

  // Throws BadTraverse or std::bad_alloc, having condemned nothing.
  void run() {
    trial_.examined = unreached_ = set_.size();
    if (trial_.from_roots) {
      trial_.begin(Phase::mark_roots);
      root_list.for_each_target([&](Header* target) { seeds_.objects.push_back(target); });
      mark_from_seeds();
    }
    trial_.begin(Phase::subtract);
    clear_tallies();
    if (unreached_ != 0) {
      subtract_internal_references();
      trial_.begin(Phase::mark);
      find_outside_references();
      mark_from_seeds();
    }
    trial_.begin(Phase::condemn);
    set_.close(trial_);
  }

 private:
  using M = typename Set::Marks;
  using Tally = decltype(M::tally(nullptr).load());
  // A count that a tally cannot hold is certainly not all internal.
  static constexpr std::int64_t kLargestTallied = INT32_MAX / 2;

  static std::int32_t tally_of(const Header* object) noexcept {
    return static_cast<std::int32_t>(M::tally(object).load(relaxed));
  }

  // Workers may both reach an object, and then both read it, which is harmless.
  struct Mark {
    bool enter(Header* object) {
      if ((type_of(object).flags & kImmutable) != 0) [[unlikely]] {
        immutables.push_back(object);
      }
      return true;
    }
    static bool resume(Header* /*object*/) noexcept { return true; }
    static void prefetch(Header* target) noexcept { M::prefetch_space(target); }
    static bool reach(Header* target) noexcept {
      if (M::space(target) != Space::testing) return false;
      M::label(target, Space::reached);
      return true;
    }
    std::vector<Header*> immutables;
  };

  template <bool Shared>
  struct Subtract {
    static void add(Header* object, std::int64_t amount) noexcept {
      Atomic<Tally>& tally = M::tally(object);
      if constexpr (Shared) {
        tally.fetch_add(static_cast<Tally>(amount), relaxed);
      } else {
        tally.store(tally.load(relaxed) + static_cast<Tally>(amount), relaxed);
      }
    }
    bool enter(Header* object) {
      traits.add(object);
      const std::int64_t count = total_count(object);
      if (count > kLargestTallied) [[unlikely]] {
        pinned.push_back(object);
        return false;
      }
      add(object, count - holds);
      return true;
    }
    static bool resume(Header* /*object*/) noexcept { return true; }
    static void prefetch(Header* target) noexcept {
      M::prefetch_space(target);
      M::prefetch_tally(target);
    }
    static bool reach(Header* target) noexcept {
      if (M::space(target) == Space::testing) add(target, -1);
      return false;
    }
    std::int64_t holds = 0;
    Traits traits{};
    std::vector<Header*> pinned{};
  };

  [[nodiscard]] bool in_parallel() const noexcept {
    return trial_.workers.are_worth_it(unreached_);
  }
  template <class Body>
  void over_pieces(Body body) {
    if (in_parallel()) {
      trial_.workers.for_ranges(set_.pieces(), set_.pieces() / 256 + 1, body);
    } else {
      body(std::size_t{0}, set_.pieces());
    }
  }
  void append(std::vector<Header*>& all, const std::vector<Header*>& some) {
    if (some.empty()) return;
    const std::lock_guard lock(results_mutex_);
    all.insert(all.end(), some.begin(), some.end());
  }

  void clear_tallies() noexcept { unreached_ = set_.clear_tallies(0, set_.pieces()); }

  template <bool Shared>
  void subtract_pieces(std::size_t first, std::size_t end, std::vector<Header*>& pinned) {
    Tracer<Subtract<Shared>> tracer({.holds = trial_.holds});
    set_.for_each_unreached(first, end, [&](Header* object) { tracer.feed(object); });
    tracer.drain();
    append(pinned, tracer.policy().pinned);
    const std::lock_guard lock(results_mutex_);
    trial_.traits.add(tracer.policy().traits);
  }

  void subtract_internal_references() {
    std::vector<Header*> pinned;
    const bool shared = in_parallel();
    over_pieces([&](std::size_t first, std::size_t end) {
      shared ? subtract_pieces<true>(first, end, pinned)
             : subtract_pieces<false>(first, end, pinned);
    });
    for (Header* object : pinned) M::tally(object).store(1, relaxed);
  }

  // Leaves every tally zero, which the concurrent scan takes for "not seen".
  void find_outside_references() {
    Atomic<Header*> underflowed;
    over_pieces([&](std::size_t first, std::size_t end) {
      std::vector<Header*> held;
      set_.for_each_unreached(first, end, [&](Header* object) {
        const std::int32_t tally = tally_of(object);
        if (tally == 0) return;
        if (tally < 0) underflowed.store(object, relaxed);
        M::tally(object).store(0, relaxed);
        held.push_back(object);
      });
      append(seeds_.objects, held);
    });
    if (Header* victim = underflowed.load(relaxed)) blame(victim);
  }

  [[noreturn]] void blame(const Header* victim) {
    std::string_view suspect;
    set_.for_each_unreached(0, set_.pieces(), [&](Header* object) {
      const TypeInfo& type = type_of(object);
      for_each_target(object, [&](const Header* target) {
        if (target == victim && (suspect.empty() || (type.flags & kOpaque) != 0)) {
          suspect = type.name;
        }
      });
      check_edges_are_distinct(object);
    });
    throw BadTraverse("count underflow: more edges lead to a " + std::string(type_of(victim).name) +
                      " than it has references. Check that " + std::string(suspect) +
                      " reports each edge once, and only those that it holds");
  }

  using Share = typename Tracer<Mark>::Share;

  void mark(const Share& share, Team* team) {
    Tracer<Mark> tracer;
    tracer.take(share);
    while (!tracer.done()) {
      tracer.step();
      if (team != nullptr && tracer.can_share() && team->has_idle_worker()) {
        team->spawn([this, team, part = tracer.share()] { mark(part, team); });
      }
    }
    append(trial_.immutables, tracer.policy().immutables);
  }

  void mark_from_seeds() {
    std::erase_if(seeds_.objects, [](Header* object) { return !Mark::reach(object); });
    if (seeds_.objects.empty()) return;
    if (in_parallel()) {
      trial_.workers.run([&](Team& team) { mark(seeds_, &team); });
    } else {
      mark(seeds_, nullptr);
    }
    seeds_.objects.clear();
  }

  Set& set_;
  Trial& trial_;
  std::size_t unreached_ = 0;  // at most
  Share seeds_;
  std::mutex results_mutex_;  // for workers, as they add to the results
};

template <TestSet Set>
void test_exactly(Set& set, Trial& trial) {
  ExactTest<Set>(set, trial).run();
}

}  // namespace ftgc::detail
