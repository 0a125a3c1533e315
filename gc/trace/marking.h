// The step of trial deletion that finds what some members reach.
#pragma once

#include <mutex>

#include "gc/heap/marks.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/bins.h"
#include "gc/trace/collection_state.h"
#include "gc/trace/tracer.h"

namespace ftgc::detail {

// Labels members `reached`. Workers may both reach an object, and then both read it, which is
// harmless.
template <Marks M>
class Marking {
 public:
  // The set has at most `unreached` members that are not labelled so yet.
  Marking(CollectionState& state, std::size_t unreached) noexcept
      : state_(state), unreached_(unreached) {}

  // Throws BadTraverse or std::bad_alloc.
  void run(ObjectVector seeds) {
    std::erase_if(seeds, [](Header* object) { return !Policy::reach(object); });
    if (seeds.empty()) return;
    const Share share{.objects = std::move(seeds), .ranges = {}};
    if (state_.workers.are_worth_it(unreached_)) {
      state_.workers.run([&](Team& team) { mark(share, &team); });
    } else {
      mark(share, nullptr);
    }
  }

 private:
  // Sorting holds work back, so it needs plenty of other work to go on with.
  static constexpr std::size_t kPlenty = 256;

  struct Policy {
    bool enter(Header* object) {
      if ((type_of(object).flags & kImmutable) != 0) [[unlikely]] {
        immutables.push_back(object);
      }
      return true;
    }
    static bool resume(Header* /*object*/) noexcept { return true; }
    static void prefetch(Header* target) noexcept { M::prefetch_space(target); }
    static bool reach(Header* target) noexcept {
      return M::relabel(target, Space::testing, Space::reached);
    }
    bool divert(Targets targets) {
      if (!may_sort || !Bins::are_scattered(targets)) return false;
      sorter->add(targets);
      return true;
    }

    Bins::Sorter* sorter = nullptr;
    bool may_sort = false;
    ObjectVector immutables{};
  };
  using Share = typename Tracer<Policy>::Share;

  void mark(const Share& share, Team* team) {
    Bins::Sorter sorter(bins_);
    Tracer<Policy> tracer({.sorter = &sorter});
    tracer.take(share);
    std::size_t work = 0;
    for (;;) {
      if (tracer.done()) tracer.judge(sorter.take());
      while (tracer.stacked() < tracer.kBatch && sorter.backlog() != 0) tracer.judge(sorter.take());
      if (tracer.done()) break;
      // The upper bound keeps the bins to a few bytes an object.
      tracer.policy().may_sort =
          tracer.stacked() + sorter.backlog() >= kPlenty && sorter.backlog() < unreached_ / 4;
      work += tracer.step();
      if (team != nullptr && (tracer.can_share() || sorter.posted() >= 8 * kPlenty) &&
          team->has_idle_worker()) {
        team->spawn([this, team, part = tracer.share()] { mark(part, team); });
      }
    }
    const ObjectVector& found = tracer.policy().immutables;
    const std::lock_guard lock(results_mutex_);
    state_.marking_work += work;
    state_.immutables.insert(state_.immutables.end(), found.begin(), found.end());
  }

  CollectionState& state_;
  std::size_t unreached_;
  Bins bins_;
  std::mutex results_mutex_;
};

}  // namespace ftgc::detail
