#include "gc/pacer/parallel_policy.h"

#include <gtest/gtest.h>

namespace ftgc::detail::pacer {
namespace {

constexpr std::size_t kBudget = 4000;
constexpr SearchCost kSmallRings{.roots = 300, .work = 3000, .cut_short = 0, .largest = 10};

std::size_t collections_with_barriers(std::size_t collections, BarrierPolicy& barriers) {
  std::size_t with_barriers = 0;
  for (std::size_t collection = 0; collection < collections; ++collection) {
    with_barriers += barriers.sets_next() ? 1 : 0;
    barriers.learn_from_young(10'000);
  }
  return with_barriers;
}

TEST(BarrierPolicy, GoesOnWhileCandidateRootsLeadToGarbage) {
  BarrierPolicy barriers;
  for (int collection = 0; collection < 10'000; ++collection) {
    ASSERT_EQ(collections_with_barriers(1, barriers), 1U);
    barriers.learn_from_searches(kSmallRings, kSmallRings.work, kSmallRings.work, kBudget);
  }
}

TEST(BarrierPolicy, OnlySamplesAHeapInWhichNoCountDrops) {
  BarrierPolicy barriers;
  EXPECT_EQ(collections_with_barriers(100, barriers), 100U);
  collections_with_barriers(1000, barriers);
  EXPECT_EQ(collections_with_barriers(1600, barriers), 100U);
}

TEST(BarrierPolicy, StopsWhenCandidateRootsLeadNowhereAndSoonResumes) {
  BarrierPolicy barriers;
  for (int collection = 0; collection < 10'000; ++collection)
    barriers.learn_from_searches(kSmallRings, kSmallRings.work, 0, kBudget);
  EXPECT_FALSE(barriers.pays());
  for (int collection = 0; collection < 4; ++collection) {
    barriers.learn_from_searches(kSmallRings, kSmallRings.work, kSmallRings.work, kBudget);
  }
  EXPECT_TRUE(barriers.pays());
}

TEST(BarrierPolicy, StopsWhenMostOfWhatCandidateRootsLeadToIsAlive) {
  BarrierPolicy barriers;
  for (int collection = 0; collection < 1000; ++collection) {
    barriers.learn_from_searches(kSmallRings, kSmallRings.work, kSmallRings.work * 2 / 5, kBudget);
  }
  EXPECT_FALSE(barriers.pays());
}

TEST(BarrierPolicy, GoesOnForSmallCyclesThatHoldManyLeaves) {
  BarrierPolicy barriers;
  constexpr SearchCost kInstances{.roots = 300, .work = 3000, .cut_short = 0, .largest = 10};
  for (int collection = 0; collection < 1000; ++collection)
    barriers.learn_from_searches(kInstances, 600, 600, kBudget);
  EXPECT_TRUE(barriers.pays());
}

TEST(BarrierPolicy, TheReachFollowsTheCyclesButFitsAPause) {
  BarrierPolicy barriers;
  const auto meet_cycles_of = [&](std::size_t size) {
    for (int collection = 0; collection < 20; ++collection) {
      const std::size_t reach = barriers.reach(kBudget);
      const bool fits = size <= reach;
      barriers.learn_from_searches({1, fits ? size : reach, fits ? 0U : 1U, fits ? size : 0},
                                   std::min(size, reach), fits ? size : 0, kBudget);
    }
    return barriers.reach(kBudget);
  };
  EXPECT_GE(meet_cycles_of(700), 700U);
  EXPECT_LT(barriers.roots_in_pause(kBudget), 10U);
  EXPECT_LE(meet_cycles_of(1'000'000), kBudget / 2);
  EXPECT_LE(meet_cycles_of(10), 64U);
  EXPECT_GT(barriers.roots_in_pause(kBudget), 250U);
}

// Of 1,000 collections of two threads, given what survives their separate tests and a joint one.
int joint_collections(std::size_t survivors_if_shared, std::size_t survivors_if_joint) {
  JointTests tests;
  int joint = 0;
  for (int collection = 0; collection < 1000; ++collection) {
    const bool shares = !tests.is_next_joint();
    joint += shares ? 0 : 1;
    tests.learn(shares ? 2 : 1, 1000, shares ? survivors_if_shared : survivors_if_joint);
  }
  return joint;
}

TEST(JointTests, ThreadsWithGarbageOfTheirOwnAlwaysShare) {
  EXPECT_EQ(joint_collections(10, 10), 0);
}

TEST(JointTests, SurvivorsThatAreAliveCostFewTrials) { EXPECT_LT(joint_collections(900, 900), 40); }

TEST(JointTests, CyclesAcrossThreadsAreMostlyTestedJointly) {
  EXPECT_GT(joint_collections(900, 10), 950);
}

}  // namespace
}  // namespace ftgc::detail::pacer
