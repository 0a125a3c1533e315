#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_ROUTE_SUITE(CReferences);

void count_call(void* calls, void* /*held*/) { ++*static_cast<int*>(calls); }

TEST_P(CReferences, AWeakOneEmptiesAndCallsBackOnce) {
  for (const bool cyclic : {false, true}) {
    ftgc_type* type = define(listed_pair());
    Pair* target = cyclic ? make_ring(type) : make(type);
    int calls = 0;
    ftgc_weak* weak = ftgc_weak_new(target, count_call, &calls, nullptr);
    void* locked = ftgc_weak_lock(weak);
    EXPECT_EQ(locked, target);
    ftgc_decref(target);
    EXPECT_EQ(calls, 0);
    ftgc_decref(locked);
    EXPECT_EQ(calls, cyclic ? 0 : 1);
    EXPECT_EQ(collect(), cyclic ? 2U : 0U);
    EXPECT_EQ(calls, 1);
    EXPECT_EQ(ftgc_weak_lock(weak), nullptr);
    ftgc_decref(weak);
  }
  EXPECT_EQ(ftgc_weak_lock(nullptr), nullptr);
}

TEST_P(CReferences, ACallbackReceivesWhatItHolds) {
  ftgc_type* type = define(listed_pair());
  Pair* target = make(type);
  Pair* held = make(type);
  void* received = nullptr;
  const auto keep = [](void* out, void* object) {
    *static_cast<void**>(out) = ftgc_newref(object);
  };
  ftgc_weak* weak = ftgc_weak_new(target, keep, static_cast<void*>(&received), held);
  ftgc_decref(held);
  EXPECT_EQ(alive(), 2);
  ftgc_decref(target);
  EXPECT_EQ(received, held);
  ftgc_decref(received);
  ftgc_decref(weak);
}

TEST_P(CReferences, AWeakOneThatIsGoneOrGarbageDoesNotCallBack) {
  ftgc_type* type = define(traversed_pair());
  Pair* target = make(type);
  int calls = 0;
  ftgc_decref(ftgc_weak_new(target, count_call, &calls, nullptr));

  Pair* observer = make(type);  // in a cycle with its own weak reference
  FTGC_SETREF(observer->other, ftgc_weak_new(target, count_call, &calls, observer));
  FTGC_SETREF(observer->next, target);
  ftgc_decref(observer);
  EXPECT_GE(collect(), 2U);
  EXPECT_EQ(alive(), 0);
  EXPECT_EQ(calls, 0);
}

TEST_P(CReferences, ARootKeepsWhatItReaches) {
  ftgc_root* root = ftgc_root_new(nullptr);
  EXPECT_EQ(ftgc_root_get(root), nullptr);
  for (const ftgc_type_spec& spec : both_pairs()) {
    Pair* ring = make_ring(define(spec));
    const std::size_t replaced = ftgc_root_get(root) != nullptr ? 2 : 0;
    ftgc_root_set(root, ring);
    ftgc_decref(ring);
    EXPECT_EQ(collect(), replaced);
    EXPECT_EQ(ftgc_root_get(root), ring);
  }
  ftgc_root_free(root);
  ftgc_root_free(nullptr);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CReferences, CompareAndSetTakesItsTargetEitherWay) {
  ftgc_type* type = define(listed_pair());
  Pair* box = make(type);
  void* edge = static_cast<void*>(&box->next);
  Pair* first = make(type);
  EXPECT_TRUE(ftgc_atomic_compare_and_set(edge, nullptr, first));
  EXPECT_FALSE(ftgc_atomic_compare_and_set(edge, nullptr, make(type)));
  EXPECT_EQ(alive(), 2);
  EXPECT_EQ(ftgc_atomic_load(edge), first);
  EXPECT_EQ(ftgc_ref_count(first), 2U);
  EXPECT_TRUE(ftgc_atomic_compare_and_set(edge, first, nullptr));
  ftgc_decref(first);
  EXPECT_EQ(alive(), 1);
  ftgc_decref(box);
}

TEST_P(CReferences, EachCallBorrowsLendsOrTakesOverAsTheGuideSays) {
  Pair* owner = make(define(listed_pair()));
  ftgc_type_spec spec = listed_pair();
  spec.owner = owner;
  ftgc_type* type = ftgc_type_new(&spec);
  Pair* box = make(type);
  ftgc_root* root = ftgc_root_new(box);
  EXPECT_EQ(ftgc_type_owner(ftgc_type_of(ftgc_root_get(root))), owner);
  EXPECT_EQ(ftgc_ref_count(owner), 2U) << "ours and the type's";
  EXPECT_EQ(ftgc_ref_count(type), 2U) << "ours and the instance's";
  EXPECT_EQ(ftgc_ref_count(box), 2U) << "ours and the root's";

  ftgc_weak* weak = ftgc_weak_new(owner, nullptr, nullptr, nullptr);
  EXPECT_EQ(ftgc_ref_count(weak), 1U);
  EXPECT_EQ(ftgc_ref_count(owner), 2U);
  ftgc_atomic_store(static_cast<void*>(&box->other), ftgc_weak_lock(weak));
  EXPECT_EQ(ftgc_ref_count(owner), 3U);
  FTGC_SETREF(owner->next, box);
  EXPECT_EQ(ftgc_ref_count(box), 2U);

  ftgc_decref(type);
  ftgc_decref(owner);
  EXPECT_EQ(collect(), 0U);
  ftgc_root_free(root);
  EXPECT_EQ(collect(), 3U);
  on_threads(1, [&] { EXPECT_EQ(ftgc_weak_lock(weak), nullptr); });
  ftgc_decref(weak);
}

TEST_P(CReferences, ObjectsOfBothLanguagesHoldOneAnother) {
  for (const ftgc_type_spec& spec : both_pairs()) {
    Pair* pair = make(define(spec));
    Ref<Node> node = ftgc::make<Node>();
    node->other = Ref<Object>(reinterpret_cast<Object*>(pair));
    FTGC_SETREF(pair->other, ftgc_newref(static_cast<Object*>(node.get())));
    EXPECT_EQ(ref_count(*node), 2U);
    EXPECT_EQ(ftgc_type_of(pair->other), nullptr);
    node = nullptr;
    ftgc_decref(pair);
    EXPECT_EQ(collect(), 2U);
    EXPECT_EQ(alive() + Counted::alive(), 0);
  }
}

}  // namespace
}  // namespace ftgc::test
