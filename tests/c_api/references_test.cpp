#include "tests/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CReferences);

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

}  // namespace
}  // namespace ftgc::test
