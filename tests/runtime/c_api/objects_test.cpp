#include <algorithm>
#include <cstdint>
#include <span>

#include "tests/runtime/c_api/host.h"
#include "threads/system/stacks.h"

namespace ftgc::test {
namespace {

FTGC_C_ROUTE_SUITE(CObjects);
FTGC_C_SUITE(CCountedObjects);

TEST_P(CCountedObjects, DieWithTheirLastReference) {
  for (const ftgc_type_spec& spec : both_pairs()) {
    ftgc_type* type = define(spec);
    Pair* pair = make(type);
    FTGC_SETREF(pair->next, make(type));
    ftgc_incref(pair);
    EXPECT_EQ(ftgc_ref_count(pair), 2U);
    ftgc_decref(pair);
    EXPECT_EQ(alive(), 2);
    ftgc_decref(pair);
    EXPECT_EQ(alive(), 0);
  }
  EXPECT_EQ(ftgc_newref(nullptr), nullptr);
}

TEST_P(CObjects, ACycleIsCollectedOnlyOnceItIsDead) {
  for (const ftgc_type_spec& spec : both_pairs()) {
    Pair* ring = make_ring(define(spec));
    FTGC_SETREF(ring->other, make(define(leaf())));
    EXPECT_TRUE(ftgc_is_tracked(ring));
    EXPECT_FALSE(ftgc_is_tracked(ring->other));
    EXPECT_EQ(collect(), 0U);
    EXPECT_EQ(ring->next->next, ring);
    ftgc_decref(ring);
    EXPECT_EQ(alive(), 3);
    EXPECT_EQ(collect(), 2U);
    EXPECT_EQ(alive(), 0);
  }
}

TEST_P(CCountedObjects, AreZeroEvenInAUsedBlock) {
  ftgc_type* type = define(leaf());
  for (int round = 0; round < 2000; ++round) {
    Pair* pair = make(type);
    ASSERT_TRUE(pair->next == nullptr && pair->other == nullptr);
    pair->other = pair->next = pair;
    ftgc_decref(pair);
  }
}

TEST_P(CCountedObjects, OfEachSizeAreZeroAndLetTheirTypeGo) {
  for (const bool is_tracked : {false, true}) {
    for (std::size_t size = sizeof(Pair); size < 320; size += 8) {
      ftgc_type_spec spec = is_tracked ? both_pairs()[0] : leaf();
      spec.size = size;
      ftgc_type* type = define(spec);
      const std::size_t references = ftgc_ref_count(type);
      for (int round = 0; round < 100; ++round) {
        Pair* pair = make(type);
        const std::span rest(reinterpret_cast<char*>(pair + 1), size - sizeof(Pair));
        ASSERT_EQ(std::ranges::count(rest, 0), std::ssize(rest)) << size;
        ASSERT_EQ(ftgc_ref_count(type), references + 1);
        std::ranges::fill(rest, 1);
        ftgc_decref(pair);
      }
      EXPECT_EQ(ftgc_ref_count(type), references);
    }
  }
  EXPECT_EQ(alive(), 0);
}

TEST_P(CObjects, AreFinalizedIntactThenLoseTheirEdgesAndThenAreDestroyed) {
  for (ftgc_type_spec spec : both_pairs()) {
    spec.finalize = finalize;
    spec.destroy = [](void* self) {
      EXPECT_TRUE(ftgc_is_finalized(self));
      EXPECT_EQ(static_cast<Pair*>(self)->next, nullptr);
      EXPECT_EQ(static_cast<Pair*>(self)->other, nullptr);
      ++host_of(self).destroyed;
    };
    int finalized = 0;
    on_finalize = [&](Pair* pair) {
      EXPECT_NE(pair->other, nullptr);
      EXPECT_EQ(alive(), 2);
      ++finalized;
    };
    for (const bool cyclic : {false, true}) {
      Pair* pair = make(define(spec));
      FTGC_SETREF(pair->other, make(define(leaf())));
      if (cyclic) FTGC_SETREF(pair->next, newref(pair));
      ftgc_decref(pair);
      EXPECT_EQ(collect(), cyclic ? 1U : 0U);
      EXPECT_EQ(alive(), 0);
    }
    EXPECT_EQ(finalized, 2);
  }
}

TEST_P(CObjects, AreTrackedBeforeTheHostFillsThemIn) {
  for (const ftgc_type_spec& spec : both_pairs()) {
    Pair* pair = make(define(spec));
    EXPECT_TRUE(ftgc_is_tracked(pair));
    EXPECT_EQ(collect(), 0U);
    FTGC_SETREF(pair->next, pair);
    EXPECT_EQ(collect(), 1U);
  }
}

TEST_P(CObjects, WithMembersAndItemsAsEdgesNeedNoBackstop) {
  struct Frame {
    ftgc_var_object base;
    Frame* caller;
    std::array<Frame*, 2> items;
  };
  constexpr std::size_t kCaller = offsetof(Frame, caller);
  ftgc_type_spec spec = leaf();
  spec.size = offsetof(Frame, items);
  spec.item_size = sizeof(void*);
  spec.flags = FTGC_TYPE_ITEMS_ARE_EDGES;
  spec.edge_offsets = &kCaller;
  spec.edge_count = 1;
  ftgc_type* type = define(spec);
  auto* outer = counted<Frame>(ftgc_new_var(type, 2));
  auto* inner = counted<Frame>(ftgc_new_var(type, 2));
  FTGC_SETREF(outer->items[1], inner);
  FTGC_SETREF(inner->caller, outer);
  EXPECT_EQ(collect(), 2U);
  EXPECT_EQ(stats().backstops, 0U);
  const bool scanned = GetParam().mode == Mode::concurrent && GetParam().old_garbage;
  EXPECT_EQ(stats().scan_collected, scanned ? 2U : 0U);
}

TEST_P(CObjects, ATypeThatThreadsCountByThemselvesDiesWithItsOwner) {
  Pair* script_class = make(define(listed_pair()));
  ftgc_type_spec spec = leaf();
  spec.owner = script_class;
  ftgc_type* type = ftgc_type_new(&spec);
  FTGC_SETREF(script_class->other, type);
  ASSERT_TRUE(ftgc_count_per_thread(type));
  on_attached_threads(2, [&] { ftgc_decref(make(type)); });
  Pair* instance = nullptr;
  on_attached_threads(1, [&] { instance = make(type); });
  EXPECT_TRUE(ftgc_is_tracked(instance));
  ftgc_decref(script_class);
  EXPECT_EQ(collect(), 0U);
  ftgc_decref(instance);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CCountedObjects, ALongChainLeavesPartOfTheStackUnused) {
  static std::uintptr_t lowest;
  const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
  for (ftgc_type_spec spec : both_pairs()) {
    spec.destroy = [](void* self) {
      lowest = std::min(lowest, reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)));
      ++host_of(self).destroyed;
    };
    ftgc_type* type = define(spec);
    Pair* head = nullptr;
    for (int i = 0; i < 100'000; ++i) {
      Pair* pair = make(type);
      FTGC_SETREF(pair->next, head);
      head = pair;
    }
    lowest = here;
    ftgc_decref(head);
    EXPECT_EQ(alive(), 0);
    const detail::CallStack::Bounds own = detail::CallStack::own_memory();
    EXPECT_GT(lowest, own.start + (own.end - own.start) / 8);
  }
}

TEST_P(CObjects, AFinalizerSeesAnIntactCycleOnceAndMayResurrectIt) {
  for (ftgc_type_spec spec : both_pairs()) {
    spec.finalize = finalize;
    std::vector<Pair*> saved;
    on_finalize = [&](Pair* pair) {
      EXPECT_EQ(pair->next->next, pair);
      EXPECT_EQ(ftgc_collect(runtime, 2, nullptr), FTGC_SKIPPED);
      saved.push_back(newref(pair));
    };
    ftgc_decref(make_ring(define(spec)));
    EXPECT_EQ(collect(), 0U);
    ASSERT_EQ(saved.size(), 2U);
    EXPECT_TRUE(ftgc_is_finalized(saved[0]));
    std::ranges::for_each(std::exchange(saved, {}), ftgc_decref);
    EXPECT_EQ(collect(), 2U);
    EXPECT_TRUE(saved.empty());
  }
}

TEST_P(CObjects, ItemsShareTheAllocationAndMayBeEdges) {
  ftgc_type_spec spec = leaf();
  spec.size = sizeof(ftgc_var_object);
  spec.item_size = sizeof(void*);
  spec.flags = FTGC_TYPE_ITEMS_ARE_EDGES;
  ftgc_type* type = define(spec);
  for (const std::size_t count : {1U, 7U, 20'000U}) {
    auto* array = counted<ftgc_var_object>(ftgc_new_var(type, count));
    ASSERT_EQ(array->item_count, count);
    auto* items = reinterpret_cast<void**>(array + 1);
    EXPECT_EQ(std::count(items, items + count, nullptr), static_cast<std::ptrdiff_t>(count));
    FTGC_SETREF(items[count - 1], ftgc_newref(array));
    ftgc_decref(array);
    EXPECT_EQ(collect(), 1U);
  }
  auto* empty = counted<ftgc_var_object>(ftgc_new(type));
  EXPECT_EQ(empty->item_count, 0U);
  ftgc_decref(empty);

  EXPECT_EQ(ftgc_new_var(type, SIZE_MAX / 4), nullptr);
  EXPECT_TRUE(last_failure_is(FTGC_ERROR_NO_MEMORY, "ftgc_new_var"));
  EXPECT_TRUE(refused(ftgc_new_var(define(leaf()), 1), "no item_size"));
}

TEST_P(CObjects, MayBeOverAligned) {
  ftgc_type_spec spec = listed_pair();
  spec.alignment = 256;
  Pair* ring = make_ring(define(spec));
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(ring) % 256, 0U);
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(ring->next) % 256, 0U);
  ftgc_decref(ring);
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CObjects, KeepTheirTypeAlive) {
  std::string name = "short-lived";
  ftgc_type_spec spec = leaf();
  spec.name = name.c_str();
  ftgc_type* type = ftgc_type_new(&spec);
  name.assign(name.size(), '?');
  ftgc_weak* watch = ftgc_weak_new(type, nullptr, nullptr, nullptr);
  Pair* pair = make(type);
  ftgc_decref(type);
  EXPECT_EQ(collect(), 0U);
  EXPECT_STREQ(ftgc_type_name(ftgc_type_of(pair)), "short-lived");
  EXPECT_EQ(ftgc_type_of(watch), nullptr);
  ftgc_decref(pair);
  EXPECT_EQ(ftgc_weak_lock(watch), nullptr);
  ftgc_decref(watch);
}

TEST_P(CObjects, ACycleThroughATypeIsCollected) {
  for (ftgc_type_spec spec : {leaf(), listed_pair(), traversed_pair()}) {
    Pair* script_class = make(define(listed_pair()));
    spec.owner = script_class;
    ftgc_type* type = ftgc_type_new(&spec);
    EXPECT_EQ(ftgc_type_owner(type), script_class);
    FTGC_SETREF(script_class->next, make(type));
    FTGC_SETREF(script_class->other, type);
    ftgc_decref(script_class);
    EXPECT_EQ(collect(), 3U);
    EXPECT_EQ(alive(), 0);
  }
}

TEST_P(CObjects, MayBeUntrackedByHandOrForBeingImmutable) {
  Pair* ring = make_ring(define(listed_pair()));
  EXPECT_EQ(ftgc_untrack(ring), FTGC_OK);
  ftgc_decref(ring);
  EXPECT_EQ(collect(), 0U);
  EXPECT_EQ(ftgc_track(ring), FTGC_OK);
  EXPECT_EQ(collect(), 2U);

  ftgc_type_spec spec = listed_pair();
  spec.flags = FTGC_TYPE_IMMUTABLE;
  ftgc_type* type = define(spec);
  Pair* atom = make(define(leaf()));
  EXPECT_TRUE(refused(ftgc_track(atom), "ftgc_track"));
  Pair* tuple = make(type);
  FTGC_SETREF(tuple->next, atom);
  EXPECT_EQ(ftgc_collect(runtime, 0, nullptr), FTGC_OK);
  EXPECT_FALSE(ftgc_is_tracked(tuple));
  ftgc_decref(tuple);
}

TEST_P(CObjects, MayBeImmortalOrCountedPerThread) {
  ftgc_type* type = define(listed_pair());
  ftgc_make_immortal(type);
  ftgc_decref(type);
  EXPECT_EQ(ftgc_ref_count(type), SIZE_MAX);

  Pair* hot = make(type);
  EXPECT_TRUE(ftgc_count_per_thread(hot));
  on_attached_threads(2, [&] { ftgc_decref(ftgc_newref(hot)); });
  EXPECT_EQ(collect(), 0U);
  ftgc_decref(hot);
  EXPECT_EQ(collect(), 1U);
}

TEST_P(CCountedObjects, OutliveTheRuntime) {
  ftgc_options quiet = options();
  quiet.flags |= FTGC_OPTION_NO_LEAK_REPORT;
  restart(quiet);
  ftgc_type* type = define(traversed_pair());
  Pair* pair = make(type);
  FTGC_SETREF(pair->next, make(type));
  stop();
  ftgc_incref(pair);
  FTGC_CLEAR(pair->next);
  ftgc_decref(pair);
  EXPECT_EQ(alive(), 1);
  ftgc_decref(pair);
}

}  // namespace
}  // namespace ftgc::test
