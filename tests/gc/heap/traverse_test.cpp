// When custom-traced edges are read, and the states of them that a collection may meet.

#include <atomic>
#include <iterator>
#include <map>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Traversal);

TEST_P(Traversal, RunsOnlyWhileOtherThreadsAreAtSafepoints) {
  struct Changing : Object {
    void traverse(Visitor& /*visit*/) {
      EXPECT_FALSE(half_changed);
      ++traversals;
    }
    bool half_changed = false;
    std::atomic<int> traversals = 0;
  };
  restart(quick_turns());
  const Ref<Changing> object = make<Changing>();
  const Repeater changer(runtime(), [&] {
    object->half_changed = true;
    std::this_thread::yield();
    object->half_changed = false;
  });
  poll_until([&] { return changer.steps() != 0; });
  // Without its core that thread is late, and an automatic collection then passes the object over.
  const PatientPauses patient;
  collect();
  EXPECT_GT(object->traversals, 0);
}

struct Catalogue : Object {
  std::vector<Field<Node>> row;
  std::map<int, Field<Node>> index;
  using Edges = ftgc::Edges<&Catalogue::row, &Catalogue::index>;
};

TEST_P(Traversal, MayMeetAVectorOrAnExchangedMapAsATargetDies) {
  using Change = void (*)(Catalogue&);
  const Change changes[] = {
      [](Catalogue& changed) { changed.row.clear(); },
      [](Catalogue& changed) { changed.row.erase(changed.row.begin() + 1); },
      [](Catalogue& changed) { changed.row.resize(1); },
      [](Catalogue& changed) { changed.row.assign(9, nullptr); },
      [](Catalogue& changed) { changed.row = std::vector<Field<Node>>(2); },
      [](Catalogue& changed) { const auto old = std::exchange(changed.index, {}); }};
  for (const Change& change : changes) {
    const Ref<Node> live = make_ring(2);
    const Ref<Catalogue> catalogue = make<Catalogue>();
    int deaths = 0;
    Ref<Node> dying = make<Dying>([&] {
      on_threads(1, [&](int) { EXPECT_EQ(collect().collected, 0U); });
      ++deaths;
    });
    if (&change == std::end(changes) - 1) {
      catalogue->index = {{0, live}, {1, dying}, {2, live}};
    } else {
      catalogue->row = {live, dying, live};
    }
    dying = nullptr;
    change(*catalogue);
    EXPECT_EQ(deaths, 1);
    EXPECT_EQ(length_of(live), 2U);
    live->left = nullptr;
  }
  // The automatic route inflates the heap, and the destructor really does block meanwhile.
  for (const Diagnostic& told : take_diagnostics()) EXPECT_EQ(told.kind, Diagnostic::Kind::stalled);
}

}  // namespace
}  // namespace ftgc::test
