#include "gc/collect/proven_garbage.h"

#include <utility>

#include "alloc/test_hooks.h"
#include "gc/counts/held_garbage.h"

namespace ftgc::detail {
namespace {

// No other thread can reach it, and so none writes its entry.
void condemn(Header* object) noexcept { MapMarks::label(object, Space::condemned); }

}  // namespace

// In the child of a fork, which never finishes the work of a thread that it lacks.
ProvenGarbage::~ProvenGarbage() {
  if (pass_ != Pass::condemn || !heap_mode.suspects_are_proven.load(relaxed)) return;
  std::size_t work = 0;
  garbage_.visit_next(work, SIZE_MAX, condemn);
  heap_mode.suspects_are_proven.store(false, release);
}

bool ProvenGarbage::is_needed(Pass pass) const noexcept {
  switch (pass) {
    case Pass::clear_cells:
    case Pass::clear_weak_references:
      return traits_.has_weak_references();
    case Pass::hold:
      return runs_host_code_ || !traits_.are_plain();
    case Pass::finalize:
    case Pass::give_back:
      return runs_host_code_;
    default:
      return true;
  }
}

void ProvenGarbage::begin_next_pass() noexcept {
  // Release pairs with the acquire in space_of.
  if (pass_ == Pass::condemn) heap_mode.suspects_are_proven.store(false, release);
  do {
    pass_ = static_cast<Pass>(static_cast<int>(pass_) + 1);
  } while (!is_needed(pass_));
  if (pass_ != Pass::sweep || runs_host_code_) return;
  sweep_.emplace(std::move(garbage_),
                 traits_.are_plain() ? Sweep::Method::direct : Sweep::Method::counted, Space::old);
}

std::size_t ProvenGarbage::finalize_next(std::size_t most) noexcept {
  std::size_t work = 0;
  if (FinalizerQueue::is_for_another_thread(Mutator::current())) {
    garbage_.visit_next(work, most,
                        [&](Header* object) { finalizers_.try_add(object, callbacks_); });
  } else if (!callbacks_.empty()) {
    callbacks_.run(work = most);
  } else {
    garbage_.visit_next(work, most, finalize_once);
  }
  return work;
}

std::size_t ProvenGarbage::slice(Mutator& self, std::size_t most) noexcept {
  yield_point("proven_garbage.slice");
  if (pass_ != Pass::sweep && garbage_.try_rewind()) begin_next_pass();
  std::size_t work = 0;
  switch (pass_) {
    case Pass::condemn:
      // It touches only the block map.
      garbage_.visit_next</*Prefetch=*/false>(work, 8 * most, condemn);
      return work / 8;
    case Pass::clear_cells:
      garbage_.visit_next(work, most, [](Header* object) {
        if ((type_of(object).flags & kWeakCell) != 0) clear_weak_cell(object);
      });
      break;
    case Pass::clear_weak_references:
      garbage_.visit_next(work, most,
                          [&](Header* object) { clear_weak_references(object, callbacks_); });
      break;
    case Pass::hold:
      garbage_.visit_next(work, most,
                          [&](Header* object) { hold_garbage(object, runs_host_code_); });
      break;
    case Pass::finalize:
      return finalize_next(most);
    case Pass::give_back:
      garbage_.visit_next(work, most, [&](Header* object) {
        // With no tally, it is among those that the scan's next guess looks at.
        MapMarks::tally(object).store(0, relaxed);
        MapMarks::insert(object, Space::old);
        ++self.ledger.objects[index_of(Space::old)];
        release_garbage(object);
      });
      break;
    case Pass::sweep:
      if (sweep_) return sweep_->slice(self, most);
      break;
  }
  return work;
}

}  // namespace ftgc::detail
