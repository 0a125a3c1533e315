#include <string_view>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Finalization);
FTGC_SUITE(FinalizationAtZero);

struct Record {
  int finalized = 0;
  int legacy_finalized = 0;
  Objects saved;
};

template <class Base>
struct Recording : Base {
  Recording(Record& to, bool saves_itself) : record(to), resurrects(saves_itself) {}
  void finalize() {
    ++record.finalized;
    if (resurrects) record.saved.emplace_back(this);
  }
  Record& record;
  bool resurrects;
};

// CPython: SimpleFinalizationTest.test_simple, test_non_gc
TEST_P(Finalization, RunsWithTheLastReference) {
  Record record;
  const WeakRef<Node> tracked(make<Recording<Node>>(record, false));
  const WeakRef<Leaf> leaf(make<Recording<Leaf>>(record, false));
  EXPECT_EQ(record.finalized, 2);
  EXPECT_TRUE(tracked.expired() && leaf.expired());
  collect();
  EXPECT_EQ(record.finalized, 2);
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: SimpleFinalizationTest.test_simple_resurrect, test_is_finalized; and
// test_non_gc_resurrect, where a leaf is finalized again
TEST_P(Finalization, ResurrectsOnceAndKeepsWeakReferences) {
  Record record;
  Objects objects{make<Recording<Node>>(record, true), make<Recording<Leaf>>(record, true)};
  for (Ref<Object>& object : objects) {
    record.finalized = 0;
    const WeakRef<Object> weak(object);
    EXPECT_FALSE(is_finalized(*object));
    object = nullptr;
    collect();
    ASSERT_EQ(record.saved, Objects{weak.lock()});
    EXPECT_TRUE(is_finalized(*record.saved[0]));
    std::exchange(record.saved, {});
    EXPECT_EQ(record.finalized, 1);
    EXPECT_TRUE(weak.expired());
  }
  EXPECT_EQ(Counted::alive(), 0);
}

// A member of a doubly linked ring. Its role is 'p' to do nothing, 'r' to resurrect itself, or
// 'c' to cut its own edges.
struct Member : Recording<Node> {
  Member(Record& to, char role) : Recording(to, role == 'r'), cuts(role == 'c') {}
  void finalize() {
    expect_intact();
    Recording::finalize();
    if (cuts) left = nullptr, right = nullptr;
    has_cut = cuts;
  }
  void expect_intact() const {
    if (has_cut) return;
    ASSERT_TRUE(left && right);
    EXPECT_TRUE(static_ref_cast<Member>(left)->has_cut || left->right.get() == this);
    EXPECT_TRUE(static_ref_cast<Member>(right)->has_cut || right->left.get() == this);
  }
  bool cuts;
  bool has_cut = false;
};

std::vector<WeakRef<Node>> make_dead_ring(Record& record, std::string_view roles) {
  std::vector<Ref<Node>> ring;
  for (const char role : roles) ring.emplace_back(make<Member>(record, role));
  for (std::size_t i = 0; i != ring.size(); ++i) {
    ring[i]->right = ring[(i + 1) % ring.size()];
    ring[i]->right->left = ring[i];
  }
  return {ring.begin(), ring.end()};
}

void expect_ring_dies(const std::function<void()>& collect, const std::string& roles) {
  SCOPED_TRACE(roles);
  Record record;
  const auto weak = make_dead_ring(record, roles);
  collect();
  EXPECT_EQ(record.finalized, std::ssize(roles));
  EXPECT_EQ(std::ssize(record.saved), std::ranges::count(roles, 'r'));
  EXPECT_TRUE(std::ranges::all_of(weak, &WeakRef<Node>::expired));
  for (const auto& saved : record.saved) static_ref_cast<Member>(saved)->expect_intact();
  EXPECT_EQ(Counted::alive() == 0, record.saved.empty());

  std::exchange(record.saved, {});
  collect();
  EXPECT_EQ(record.finalized, std::ssize(roles));
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: all of SelfCycleFinalizationTest and CycleChainFinalizationTest, and
// test_resurrection_only_happens_once_per_object
TEST_P(Finalization, SeesIntactNeighboursOnceInEveryKindOfRing) {
  std::vector<std::string> rings{"p", "r", "c"};
  for (std::size_t i = 0; rings[i].size() < 4; ++i) {
    for (const char role : {'p', 'r', 'c'}) rings.push_back(rings[i] + role);
  }
  rings.insert(rings.end(), {"rpcrpc", "rrppcc"});
  for (const std::string& roles : rings) expect_ring_dies([this] { collect(); }, roles);
  EXPECT_EQ(runtime().garbage(), Objects());
}

// CPython: test_resurrection_is_transitive
TEST_P(Finalization, ResurrectsAllThatTheObjectReaches) {
  Record record;
  {
    const Ref<Node> saviour = make<Recording<Node>>(record, true);
    saviour->right = make_ring(3);
    saviour->right->other = saviour;
  }
  EXPECT_EQ(collect().collected, 0U);
  ASSERT_EQ(record.saved.size(), 1U);
  const Field<Node>& ring = static_ref_cast<Node>(record.saved[0])->right;
  ASSERT_EQ(Counted::alive(), 4);
  EXPECT_EQ(ring->left->left->left, ring);
  record.saved.clear();
  EXPECT_EQ(collect().collected, 4U);
}

// CPython: test_resurrection_does_not_block_cleanup_of_other_objects
TEST_P(Finalization, ThatResurrectsSparesAndCountsNothingElse) {
  Record record;
  looped(make<Recording<Node>>(record, true));
  for (int i = 0; i < 30; ++i) make_ring(2);
  EXPECT_EQ(collect().collected, 60U);
  EXPECT_EQ(runtime().stats().collected, 60U);
  record.saved.clear();
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(runtime().stats().collected, 61U);
  EXPECT_EQ(runtime().stats().uncollectable, 0U);
}

// CPython: test_del, test_del_newclass
TEST_P(FinalizationAtZero, ThatMakesACollectionDueLeavesItForTheNextSafepoint) {
  restart({.thresholds = Thresholds{10, 1, 1}, .background_thread = false});
  make_finalizing([&] {
    for (int i = 0; i < 1000; ++i) make_ring(2);
    EXPECT_EQ(runtime().stats().collections, 0U);
  });
  safepoint();
  EXPECT_EQ(runtime().stats().collected, 2000U);
}

// Its legacy finalizer saves it the first `lives` times.
struct Both : Recording<Node> {
  Both(Record& to, int times) : Recording(to, false), lives(times) {}
  void legacy_finalize() {
    EXPECT_EQ(record.finalized, 1) << "finalize runs first";
    if (record.legacy_finalized++ < lives) record.saved.emplace_back(this);
  }
  int lives;
};

// CPython: LegacyFinalizationTest.test_legacy
TEST_P(Finalization, RunsBothKindsOutsideACycle) {
  Record record;
  const WeakRef<Node> weak(make<Both>(record, 0));
  EXPECT_EQ(record.legacy_finalized, 1);
  EXPECT_TRUE(weak.expired());
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: test_legacy_resurrect
TEST_P(Finalization, OfTheLegacyKindRunsAtEveryDeath) {
  Record record;
  const WeakRef<Node> weak(make<Both>(record, 2));
  for (int deaths = 1; deaths <= 2; ++deaths) {
    collect();
    EXPECT_EQ(record.legacy_finalized, deaths);
    EXPECT_EQ(record.saved.size(), 1U);
    EXPECT_TRUE(weak.expired()) << "weak references are cleared before a legacy finalizer runs";
    std::exchange(record.saved, {});
  }
  EXPECT_EQ(record.legacy_finalized, 3);
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: test_legacy_self_cycle
TEST_P(Finalization, WaitsUntilTheHostBreaksALegacyCycle) {
  Record record;
  const WeakRef<Node> weak(looped(make<Both>(record, 0)));
  collect();
  EXPECT_EQ(record.finalized + record.legacy_finalized, 0);
  ASSERT_EQ(runtime().garbage(), Objects{weak.lock()});
  weak.lock()->left = nullptr;
  runtime().take_garbage();
  EXPECT_EQ(record.legacy_finalized, 1);
  EXPECT_TRUE(weak.expired());
}

}  // namespace
}  // namespace ftgc::test
