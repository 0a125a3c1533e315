#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CControl);
FTGC_C_ROUTE_SUITE(CKeptObjects);

using Objects = std::vector<void*>;

int list_object(void* object, void* list) {
  static_cast<Objects*>(list)->push_back(object);
  return 0;
}

TEST_P(CControl, SettingsReadBack) {
  EXPECT_EQ(ftgc_mode(runtime), mode_under_test());
  bool enabled = true;
  EXPECT_EQ(ftgc_get_enabled(runtime, &enabled), FTGC_OK);
  EXPECT_FALSE(enabled);
  EXPECT_EQ(ftgc_set_enabled(runtime, true), FTGC_OK);
  EXPECT_EQ(ftgc_get_enabled(runtime, &enabled), FTGC_OK);
  EXPECT_TRUE(enabled);

  const std::array<std::size_t, 3> thresholds{700, 11, 12};
  std::array<std::size_t, 3> read{};
  EXPECT_EQ(ftgc_set_thresholds(runtime, thresholds.data()), FTGC_OK);
  EXPECT_EQ(ftgc_get_thresholds(runtime, read.data()), FTGC_OK);
  EXPECT_EQ(read, thresholds);

  for (const uint32_t flags : {uint32_t{FTGC_DEBUG_STATS | FTGC_DEBUG_CHECK_VERDICTS}, 0U}) {
    uint32_t now = UINT32_MAX;
    EXPECT_EQ(ftgc_set_debug(runtime, flags), FTGC_OK);
    EXPECT_EQ(ftgc_get_debug(runtime, &now), FTGC_OK);
    EXPECT_EQ(now, flags);
  }
}

TEST_P(CControl, TheLimitsChangeWhileItRuns) {
  std::size_t bytes = 0;
  EXPECT_EQ(ftgc_set_soft_heap_limit(runtime, 5000), FTGC_OK);
  EXPECT_EQ(ftgc_get_soft_heap_limit(runtime, &bytes), FTGC_OK);
  EXPECT_EQ(bytes, 5000U);
  EXPECT_EQ(ftgc_set_heap_limit(runtime, 7000), FTGC_OK);
  EXPECT_EQ(ftgc_get_heap_limit(runtime, &bytes), FTGC_OK);
  EXPECT_EQ(bytes, 7000U);
  EXPECT_EQ(ftgc_get_heap_limit(runtime, nullptr), FTGC_ERROR_MISUSE);
}

TEST_P(CControl, NullOptionsGiveTheDefaults) {
  stop();
  ftgc_runtime* plain = ftgc_runtime_new(nullptr);
  EXPECT_EQ(ftgc_mode(plain), FTGC_MODE_STW);
  ftgc_runtime_free(plain);
}

TEST_P(CControl, StatisticsAndEventsCountACollection) {
  using Events = std::vector<ftgc_event>;
  Events events;
  const auto record = [](void* list, const ftgc_event* event) {
    static_cast<Events*>(list)->push_back(*event);
  };
  ftgc_listener* listener = ftgc_add_listener(runtime, record, &events);
  ftgc_type* type = define(listed_pair());
  for (int i = 0; i < 5000; ++i) ftgc_decref(make_ring(type));
  std::array<std::size_t, 3> counts{};
  EXPECT_EQ(ftgc_get_counts(runtime, counts.data()), FTGC_OK);
  EXPECT_GT(counts[0], 5000U);
  const ftgc_stats before = stats();
  EXPECT_EQ(collect(), 10'000U);

  const ftgc_stats after = stats();
  EXPECT_EQ(after.collections, 1U);
  EXPECT_EQ(after.collected, 10'000U);
  EXPECT_EQ(after.generation_collected[2], 10'000U);
  EXPECT_GT(after.longest_pause_ns, 0U);
  EXPECT_EQ(after.full_collections, 1U);
  EXPECT_EQ(after.pause_bucket_bounds_ns[0], 10'000U);
  EXPECT_EQ(after.pause_bucket_counts[FTGC_PAUSE_BUCKETS - 1], after.pauses);
  ftgc_stats shorter{};
  shorter.struct_size = offsetof(ftgc_stats, full_collections);
  EXPECT_EQ(ftgc_get_stats(runtime, &shorter), FTGC_OK);
  EXPECT_EQ(shorter.collections, 1U);
  EXPECT_EQ(shorter.full_collections, 0U);
  EXPECT_GT(before.tracked_objects, after.tracked_objects);
  EXPECT_GT(before.heap_bytes, after.heap_bytes);

  EXPECT_EQ(ftgc_remove_listener(runtime, listener), FTGC_OK);
  EXPECT_EQ(collect(), 0U);
  ASSERT_EQ(events.size(), 2U);
  EXPECT_FALSE(events[0].finished);
  EXPECT_TRUE(events[1].finished);
  EXPECT_EQ(events[1].generation, 2);
  EXPECT_EQ(events[1].collected, 10'000U);
  EXPECT_EQ(events[1].pause_time_ns, after.pause_time_ns);
}

TEST_P(CControl, StepsCollectOldCyclesOfEveryShape) {
  ftgc_options by_hand = options();
  by_hand.flags |= FTGC_OPTION_NO_BACKGROUND_THREAD;
  restart(by_hand);
  for (const ftgc_type_spec& spec : both_pairs()) {
    Pair* ring = make_ring(define(spec));
    EXPECT_EQ(collect(), 0U);
    ftgc_decref(ring);
    for (int passes = 0; passes < 2 && alive() != 0;) {
      const ftgc_status status = ftgc_collect_step(runtime, nullptr);
      ASSERT_TRUE(status == FTGC_OK || status == FTGC_MORE);
      if (status == FTGC_OK) ++passes;
    }
    EXPECT_EQ(alive(), 0);
  }
  if (ftgc_mode(runtime) == FTGC_MODE_CONCURRENT) {
    EXPECT_EQ(stats().scan_collected, 4U);
  }
}

TEST_P(CKeptObjects, FrozenObjectsAreNotCollected) {
  ftgc_decref(make_ring(define(listed_pair())));
  std::size_t frozen = 0;
  EXPECT_EQ(ftgc_freeze(runtime), FTGC_OK);
  EXPECT_EQ(ftgc_get_freeze_count(runtime, &frozen), FTGC_OK);
  EXPECT_EQ(frozen, 3U);  // with the type
  EXPECT_EQ(collect(), 0U);
  EXPECT_EQ(ftgc_unfreeze(runtime), FTGC_OK);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CControl, ListsObjectsReferrersAndReferents) {
  ftgc_type* type = define(traversed_pair());
  Pair* ring = make_ring(type);
  Objects all;
  Objects referrers;
  Objects referents;
  EXPECT_EQ(ftgc_visit_objects(runtime, list_object, &all), FTGC_OK);
  EXPECT_EQ(ftgc_visit_referrers(runtime, ring, list_object, &referrers), FTGC_OK);
  EXPECT_EQ(ftgc_visit_referents(runtime, ring, list_object, &referents), FTGC_OK);
  EXPECT_TRUE(std::ranges::is_permutation(all, Objects{type, ring, ring->next}));
  EXPECT_EQ(referrers, Objects{ring->next});
  EXPECT_TRUE(std::ranges::is_permutation(referents, Objects{type, ring->next}));

  int calls = 0;
  const auto stop_at_once = [](void* /*object*/, void* count) {
    return ++*static_cast<int*>(count);
  };
  EXPECT_EQ(ftgc_visit_objects(runtime, stop_at_once, &calls), FTGC_OK);
  EXPECT_EQ(calls, 1);
  ftgc_decref(ring);
}

TEST_P(CKeptObjects, ALegacyFinalizerMakesGarbage) {
  int calls = 0;
  on_finalize = [&](Pair* /*pair*/) { ++calls; };
  ftgc_type_spec spec = listed_pair();
  spec.legacy_finalize = finalize;
  ftgc_decref(make_ring(define(spec)));
  EXPECT_EQ(collect(), 0U);
  EXPECT_EQ(stats().uncollectable, 2U);

  EXPECT_TRUE(refused(ftgc_visit_garbage(runtime, true, nullptr, nullptr), "visit is null"));
  Objects garbage;
  EXPECT_EQ(ftgc_visit_garbage(runtime, false, list_object, &garbage), FTGC_OK);
  EXPECT_EQ(garbage.size(), 2U);
  const auto break_cycle = [](void* object, void* /*arg*/) {
    FTGC_CLEAR(static_cast<Pair*>(object)->next);
    return 0;
  };
  EXPECT_EQ(ftgc_visit_garbage(runtime, true, break_cycle, nullptr), FTGC_OK);
  EXPECT_EQ(alive(), 0);
  EXPECT_EQ(calls, 2);
}

TEST_P(CControl, ExternalBytesCountTowardTheHeap) {
  constexpr std::size_t kBytes = 64U << 20U;
  std::size_t declared = 0;
  ftgc_set_external_bytes(&declared, kBytes);
  EXPECT_GE(stats().heap_bytes, kBytes);
  ftgc_set_external_bytes(&declared, 0);
  EXPECT_LT(stats().heap_bytes, kBytes);
}

}  // namespace
}  // namespace ftgc::test
