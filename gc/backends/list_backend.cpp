#include "gc/backends/list_backend.h"

#include "alloc/assertion.h"
#include "gc/trace/trial_deletion.h"

namespace ftgc::detail {
namespace {

// The lists up to `last`, oldest first, which is roughly the order of their addresses.
template <class Visit>
void for_each_list(Space last, Visit visit) {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  for (std::size_t space = index_of(last); space != 0; --space) visit(object_lists[space]);
  if (last < Space::old) return;
  visit(object_lists[index_of(Space::untracked)]);
  if (last < Space::testing) visit(object_lists[index_of(Space::testing)]);
}

template <class Visit>
void for_each_listed(Space last, Visit visit) {
  for_each_list(last, [&](const ObjectList& objects) { objects.for_each(visit); });
}

}  // namespace

ListBackend::ListBackend(Services& services) noexcept : Backend(services) {
  for (ObjectList& objects : object_lists) objects.reset();
}

void ListBackend::test_lists(CollectionState& state, Space oldest, Space survivors) {
  std::size_t expected = 0;
  for (std::size_t space = index_of(Space::young); space <= index_of(oldest); ++space) {
    expected += accounts.objects(static_cast<Space>(space));
  }
  // Each object on those lists has one of those labels, so nothing can throw with a list half
  // taken.
  state.objects.reserve(expected);
  ListSet set(state, survivors);
  for_each_list(oldest, [&](ObjectList& objects) { set.add_all(objects); });
  run_trial_deletion(set, state);
}

void ListBackend::retest(CollectionState& state) {
  ListSet set(state, survivor_space());
  run_trial_deletion(set, state);
}

void ListBackend::for_each(VisitObject visit) const {
  for_each_listed(Space::frozen, [&](Header* object) { visit(object, ListMarks::space(object)); });
}

void ListBackend::track_acyclic(Ledger& ledger, bool /*all*/) noexcept {
  const Space to = survivor_space();
  list(Space::acyclic).for_each([&](Header* object) { move_object(ledger, object, to); });
}

void ListBackend::freeze(Ledger& ledger) noexcept {
  for_each_listed(Space::old, [&](Header* object) { move_object(ledger, object, Space::frozen); });
}

void ListBackend::unfreeze(Ledger& ledger) noexcept {
  const Space to = survivor_space();
  list(Space::frozen).for_each([&](Header* object) { move_object(ledger, object, to); });
}

void ListBackend::untrack_all(Ledger& ledger) noexcept {
  for_each_listed(Space::acyclic, [&](Header* object) { untrack_object(ledger, object); });
}

void ListBackend::audit(std::vector<std::string>& faults) const {
  for (std::size_t space = 0; space < kSpaces; ++space) {
    if (!object_lists[space].is_sound(arena.size / sizeof(Header))) {
      faults.push_back("list " + std::to_string(space) + " has a broken link");
    }
  }
}

}  // namespace ftgc::detail
