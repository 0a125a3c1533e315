#include "gc/collect/proven_garbage.h"

#include <utility>

#include "alloc/test_hooks.h"
#include "gc/counts/held_garbage.h"

namespace ftgc::detail {
namespace {

// No other thread can reach it, and so none writes its entry.
void condemn(Header* object) noexcept { MapMarks::label(object, Space::condemned); }

// Release pairs with the acquire in space_of.
void end_being_proven() noexcept { heap_mode.suspects_are_proven.store(false, release); }

}  // namespace

ProvenGarbage::ProvenGarbage(Mutator& self, PackedObjects&& suspects, Traits traits,
                             bool runs_host_code, FinalizerQueue& finalizers)
    : traits_(traits), runs_host_code_(runs_host_code), finalizers_(finalizers) {
  if (runs_host_code) held_.reserve(suspects.size());
  self.ledger.objects[index_of(Space::old)] -= static_cast<std::int64_t>(suspects.size());
  suspects.note_types(traits.type_flags);
  garbage_ = GarbageList(std::move(suspects));
  heap_mode.suspects_are_proven.store(true, relaxed);
}

// In the child of a fork, which never finishes the work of a thread that it lacks.
ProvenGarbage::~ProvenGarbage() {
  if (pass_ > Pass::condemn) return;
  std::size_t work = 0;
  garbage_.visit_next(work, SIZE_MAX, [](Header* /*object*/) {});
  garbage_.try_rewind();
  garbage_.visit_next(work, SIZE_MAX, condemn);
  end_being_proven();
}

bool ProvenGarbage::is_needed(Pass pass) const noexcept {
  switch (pass) {
    case Pass::clear_cells:
      return traits_.has_weak_references() || may_have_weak_callbacks();
    case Pass::clear_weak_references:
      return traits_.has_weak_references();
    case Pass::hold:
      return runs_host_code_ || !traits_.are_plain();
    case Pass::condemn:
      return !runs_host_code_;
    case Pass::finalize:
      return runs_host_code_;
    default:
      return true;
  }
}

// They are ordinary suspects again, and so count as old.
void ProvenGarbage::reprieve(Mutator& self) noexcept {
  self.ledger.objects[index_of(Space::old)] += static_cast<std::int64_t>(held_.size());
  garbage_ = GarbageList(std::move(held_));
  end_being_proven();
}

void ProvenGarbage::begin_next_pass(Mutator& self) noexcept {
  if (pass_ == Pass::condemn) end_being_proven();
  do {
    pass_ = static_cast<Pass>(static_cast<int>(pass_) + 1);
  } while (!is_needed(pass_));
  if (pass_ == Pass::finalize) reprieve(self);
  if (pass_ != Pass::sweep) return;
  const Sweep::Method method = runs_host_code_       ? Sweep::Method::drop
                               : traits_.are_plain() ? Sweep::Method::direct
                                                     : Sweep::Method::counted;
  sweep_.emplace(std::move(garbage_), method, Space::old);
}

std::size_t ProvenGarbage::clear_weak_references_to_next(Mutator& self, std::size_t most) noexcept {
  std::size_t work = 0;
  UnlinkedEntries entries;
  garbage_.visit_next(work, most,
                      [&](Header* object) { clear_weak_references(object, callbacks_, entries); });
  const HostCodeScope scope(self);
  return work + entries.drop_all();
}

std::size_t ProvenGarbage::finalize_next(Mutator& self, std::size_t most) noexcept {
  std::size_t work = 0;
  if (FinalizerQueue::is_for_another_thread(self)) {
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
  if (sweep_) return sweep_->slice(self, most);
  if (doomed_cells_.has_unread_span()) return doomed_cells_.read_span(most);
  if (pass_ == Pass::begin || garbage_.try_rewind()) begin_next_pass(self);
  std::size_t work = 0;
  switch (pass_) {
    case Pass::clear_cells:
      garbage_.visit_next(work, most, [&](Header* object) {
        if ((type_of(object).flags & kWeakCell) != 0) clear_weak_cell(object);
        if (may_have_weak_callbacks()) work += doomed_cells_.read(object);
      });
      break;
    case Pass::clear_weak_references:
      work = clear_weak_references_to_next(self, most);
      break;
    case Pass::hold:
      garbage_.visit_next(work, most, [&](Header* object) {
        runs_host_code_ ? held_.push_back(retain_if_any(object))
                        : hold_garbage(object, Savers::collector);
      });
      break;
    case Pass::condemn:
      // It touches only the block map.
      garbage_.visit_next<GarbageList::Reads::nothing>(work, 8 * most, condemn);
      return work / 8;
    case Pass::finalize:
      return finalize_next(self, most);
    default:
      break;
  }
  return work;
}

}  // namespace ftgc::detail
