#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CThreads);

TEST_P(CThreads, ScopesNestAndEndInOrder) {
  ftgc_scope detached;
  ftgc_scope attached;
  ASSERT_EQ(ftgc_detach(&detached), FTGC_OK);
  EXPECT_FALSE(ftgc_is_attached());
  EXPECT_TRUE(refused(ftgc_detach(&detached), "open already"));
  ASSERT_EQ(ftgc_attach(&attached, runtime), FTGC_OK);
  EXPECT_TRUE(refused(ftgc_end(&detached), "end that first"));
  on_threads(1, [&] { EXPECT_TRUE(refused(ftgc_end(&attached), "not open on this thread")); });
  EXPECT_TRUE(ftgc_is_attached());
  EXPECT_EQ(ftgc_end(&attached), FTGC_OK);
  EXPECT_TRUE(refused(ftgc_end(&attached), "not open"));
  EXPECT_FALSE(ftgc_is_attached());
  EXPECT_EQ(ftgc_end(&detached), FTGC_OK);
  EXPECT_TRUE(ftgc_is_attached());
}

TEST_P(CThreads, AnUnattachedOneCountsAndMakes) {
  ftgc_type* type = define(listed_pair());
  Pair* pair = make(type);
  FTGC_SETREF(pair->next, make(type));
  on_threads(1, [&] {
    EXPECT_EQ(ftgc_last_error(), FTGC_OK);
    EXPECT_STREQ(ftgc_last_error_message(), "");
    FTGC_SETREF(pair->next, make(type));
    EXPECT_EQ(alive(), 2);
    ftgc_incref(pair);
    FTGC_CLEAR(pair->next);
    ftgc_decref(pair);
    ftgc_decref(pair);
  });
  EXPECT_EQ(alive(), 0);
}

TEST_P(CThreads, SectionsAndMutexesExclude) {
  ftgc_type* type = define(listed_pair());
  Pair* first = make(type);
  Pair* second = make(type);
  ftgc_mutex mutex{};
  int in_sections = 0;
  int under_mutex = 0;
  on_attached_threads(4, [&] {
    for (int round = 0; round < 500; ++round) {
      ftgc_scope section;
      ASSERT_EQ(ftgc_critical_section(&section, round % 2 == 0 ? first : second,
                                      round % 2 == 0 ? nullptr : first),
                FTGC_OK);
      FTGC_SETREF(first->next, make(type));
      ++in_sections;
      ASSERT_EQ(ftgc_end(&section), FTGC_OK);

      ftgc_mutex_lock(&mutex);
      const int seen = under_mutex;
      EXPECT_FALSE(ftgc_mutex_try_lock(&mutex));
      ftgc_safepoint();
      under_mutex = seen + 1;
      ftgc_mutex_unlock(&mutex);
    }
  });
  EXPECT_EQ(in_sections, 2000);
  EXPECT_EQ(under_mutex, 2000);
  ftgc_decref(first);
  ftgc_decref(second);
}

TEST_P(CThreads, ASafepointLetsAnotherThreadCollect) {
  std::atomic<bool> collected = false;
  std::thread collector([&] {
    EXPECT_EQ(collect(), 0U);
    collected = true;
  });
  while (!collected) ftgc_safepoint();
  collector.join();
}

TEST_P(CThreads, ShareCyclesWhileCollectionsRun) {
  const std::array<std::size_t, 3> often{100, 2, 2};
  ASSERT_EQ(ftgc_set_thresholds(runtime, often.data()), FTGC_OK);
  ASSERT_EQ(ftgc_set_enabled(runtime, true), FTGC_OK);
  for (const ftgc_type_spec& spec : both_pairs()) {
    ftgc_type* type = define(spec);
    Pair* box = make(type);
    void* edge = static_cast<void*>(&box->next);
    const int destroyed_before = destroyed;
    on_attached_threads(3, [&] {
      for (int round = 1; round <= 1000; ++round) {
        ftgc_atomic_store(edge, make_ring(type));
        auto* ring = static_cast<Pair*>(ftgc_atomic_load(edge));
        if (round % 100 == 0) {
          EXPECT_GE(ftgc_collect_step(runtime, nullptr), FTGC_OK);
        }
        EXPECT_EQ(ring->next->next, ring);
        ftgc_decref(ring);
      }
    });
    EXPECT_GT(destroyed, destroyed_before);
    ftgc_decref(box);
    EXPECT_GE(collect(), 2U);
    EXPECT_EQ(alive(), 0);
  }
}

TEST_P(CThreads, NoCollectKeepsCollectionsOff) {
  ftgc_decref(make_ring(define(listed_pair())));
  ftgc_scope scope;
  ASSERT_EQ(ftgc_no_collect(&scope), FTGC_OK);
  EXPECT_EQ(ftgc_collect(runtime, 2, nullptr), FTGC_SKIPPED);
  EXPECT_TRUE(refused(ftgc_run_finalizers(&scope, nullptr), "ftgc_finalizer_thread"));
  ASSERT_EQ(ftgc_end(&scope), FTGC_OK);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CThreads, AChosenThreadRunsTheFinalizersOfCycles) {
  std::vector<std::thread::id> ran_on;
  on_finalize = [&](Pair* /*pair*/) { ran_on.push_back(std::this_thread::get_id()); };
  ftgc_type_spec spec = listed_pair();
  spec.finalize = finalize;
  ftgc_scope chosen;
  ASSERT_EQ(ftgc_finalizer_thread(&chosen, runtime), FTGC_OK);
  ftgc_decref(make_ring(define(spec)));
  on_threads(1, [&] { EXPECT_EQ(collect(), 0U); });
  std::size_t ran = 0;
  EXPECT_EQ(ftgc_run_finalizers(&chosen, &ran), FTGC_OK);
  EXPECT_EQ(ran, 2U);
  EXPECT_EQ(ran_on, std::vector(2, std::this_thread::get_id()));
  EXPECT_EQ(ftgc_end(&chosen), FTGC_OK);
  EXPECT_EQ(collect(), 2U);
}

// The scan may still be reading a type's table of edges when the type dies.
TEST_P(CThreads, TypesDieWhileCollectionsReadTheirInstances) {
  std::atomic<int> arrived{0};
  on_attached_threads(2, [&] {
    const bool steps = arrived++ == 0;
    for (int round = 0; round < 300; ++round) {
      if (steps) {
        EXPECT_GE(ftgc_collect_step(runtime, nullptr), FTGC_OK);
        continue;
      }
      const ftgc_type_spec spec = listed_pair();
      ftgc_type* type = ftgc_type_new(&spec);
      Pair* instance = make(type);
      ftgc_decref(type);
      EXPECT_GE(ftgc_collect(runtime, 0, nullptr), FTGC_OK);
      ftgc_decref(instance);
    }
  });
  EXPECT_EQ(ftgc_collect(runtime, 2, nullptr), FTGC_OK);
  EXPECT_EQ(alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
