#include "gc/trace/immutables.h"

#include <absl/cleanup/cleanup.h>

#include <vector>

#include "alloc/assertion.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "threads/world.h"

namespace ftgc::detail {
namespace {

// A candidate is labelled `testing` until its turn comes.
template <Marks M>
class AcyclicSearch {
 public:
  AcyclicSearch(Ledger& ledger, Space home) noexcept : ledger_(ledger), home_(home) {}

  bool run(std::span<Header* const> candidates) {
    for (Header* object : candidates) {
      // Only a collection can end an object that is counted per thread.
      if (object->ob_pad.load(relaxed) == 0 && !is_unreadable(type_of(object))) {
        M::relabel(object, home_, Space::testing);
      }
    }
    const absl::Cleanup in_case_of_failure = [&] {
      for (Header* object : candidates) M::relabel(object, Space::testing, home_);
    };
    for (Header* object : candidates) {
      for (stack_.push_back({object, false}); !stack_.empty();) step();
    }
    return has_moved_any_;
  }

 private:
  struct Task {
    Header* object;
    bool has_waited;  // for the candidates that it holds
  };

  static bool is_acyclic(const Header* object) noexcept {
    const Space space = M::space(object);
    return space == Space::acyclic || (space == Space::untracked && is_finished(object) &&
                                       (type_of(object).flags & kTracked) == 0);
  }

  // Depth first: an object goes back on the stack once, beneath its targets.
  void step() {
    const Task task = stack_.back();
    stack_.pop_back();
    if (!task.has_waited && !M::relabel(task.object, Space::testing, home_)) return;
    const std::size_t place = stack_.size();
    stack_.push_back({task.object, true});
    bool stays = false;
    for_each_target(task.object, [&](Header* target) {
      if (stays || is_acyclic(target)) return;
      stays = M::space(target) != Space::testing;
      if (!stays) stack_.push_back({target, false});
    });
    if (!stays && stack_.size() > place + 1) return;
    stack_.resize(place);
    if (stays) return;
    move_object(ledger_, task.object, Space::acyclic);
    has_moved_any_ = true;
  }

  Ledger& ledger_;
  Space home_;
  std::vector<Task> stack_;
  bool has_moved_any_ = false;
};

}  // namespace

bool set_acyclic_aside(Ledger& ledger, std::span<Header* const> candidates) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  if (candidates.empty()) return false;
  const Space home = space_of(candidates.front());
  return uses_lists() ? AcyclicSearch<ListMarks>(ledger, home).run(candidates)
                      : AcyclicSearch<MapMarks>(ledger, home).run(candidates);
}

}  // namespace ftgc::detail
