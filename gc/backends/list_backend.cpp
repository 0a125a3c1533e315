#include "gc/backends/list_backend.h"

#include "gc/trace/exact_test.h"

namespace ftgc::detail {
namespace {

// The lists up to `last`, oldest first, which is roughly the order of their addresses.
template <class Visit>
void for_each_listed(Space last, Visit visit) {
  for (std::size_t space = index_of(last); space != 0; --space) object_lists[space].for_each(visit);
  if (last < Space::old) return;
  object_lists[index_of(Space::untracked)].for_each(visit);
  if (last < Space::testing) object_lists[index_of(Space::testing)].for_each(visit);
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
  state.objects.reserve(expected);
  ListSet set(state, survivors);
  for_each_listed(oldest, [&](Header* object) { set.add(object); });
  test_exactly(set, state);
}

void ListBackend::retest(CollectionState& state) {
  ListSet set(state, survivor_space());
  test_exactly(set, state);
}

void ListBackend::for_each(VisitObject visit) const {
  for_each_listed(Space::frozen, [&](Header* object) { visit(object, ListMarks::space(object)); });
}

void ListBackend::freeze(Ledger& ledger) noexcept {
  for_each_listed(Space::old, [&](Header* object) { move_object(ledger, object, Space::frozen); });
}

void ListBackend::unfreeze(Ledger& ledger) noexcept {
  const Space to = survivor_space();
  list(Space::frozen).for_each([&](Header* object) { move_object(ledger, object, to); });
}

void ListBackend::untrack_all(Ledger& ledger) noexcept {
  for_each_listed(Space::condemned, [&](Header* object) { untrack_object(ledger, object); });
}

void ListBackend::audit(std::vector<std::string>& faults) const {
  for (std::size_t space = 0; space < kSpaces; ++space) {
    if (!object_lists[space].is_sound(arena.size / sizeof(Header))) {
      faults.push_back("list " + std::to_string(space) + " has a broken link");
    }
  }
}

}  // namespace ftgc::detail
