#include "gc/backends/rounds/round_pacer.h"

#include <gtest/gtest.h>

namespace ftgc::detail::pacer {
namespace {

constexpr std::size_t kBudget = 4000;
constexpr FallWork kSmallRings{.falls = 300, .work = 3000, .cut_short = 0, .largest = 10};

std::size_t wired_rounds_of(std::size_t rounds, Wiring& wiring) {
  std::size_t wired = 0;
  for (std::size_t round = 0; round < rounds; ++round) {
    wired += wiring.wires_next_survivors() ? 1 : 0;
    wiring.learn_from_young(10'000);
  }
  return wired;
}

TEST(Wiring, GoesOnWhileFallsLeadToGarbage) {
  Wiring wiring;
  for (int round = 0; round < 10'000; ++round) {
    ASSERT_EQ(wired_rounds_of(1, wiring), 1U);
    wiring.learn_from_falls(kSmallRings, kSmallRings.work, kSmallRings.work, kBudget);
  }
}

TEST(Wiring, OnlySamplesAHeapInWhichNothingFalls) {
  Wiring wiring;
  EXPECT_EQ(wired_rounds_of(100, wiring), 100U);
  wired_rounds_of(1000, wiring);
  EXPECT_EQ(wired_rounds_of(1600, wiring), 100U);
}

TEST(Wiring, StopsWhenFallsLeadNowhereAndSoonResumes) {
  Wiring wiring;
  for (int round = 0; round < 10'000; ++round)
    wiring.learn_from_falls(kSmallRings, kSmallRings.work, 0, kBudget);
  EXPECT_FALSE(wiring.pays());
  for (int round = 0; round < 4; ++round) {
    wiring.learn_from_falls(kSmallRings, kSmallRings.work, kSmallRings.work, kBudget);
  }
  EXPECT_TRUE(wiring.pays());
}

TEST(Wiring, StopsWhenMostOfWhatFallsLeadToIsAlive) {
  Wiring wiring;
  for (int round = 0; round < 1000; ++round) {
    wiring.learn_from_falls(kSmallRings, kSmallRings.work, kSmallRings.work * 2 / 5, kBudget);
  }
  EXPECT_FALSE(wiring.pays());
}

TEST(Wiring, GoesOnForSmallCyclesThatHoldManyLeaves) {
  Wiring wiring;
  constexpr FallWork kInstances{.falls = 300, .work = 3000, .cut_short = 0, .largest = 10};
  for (int round = 0; round < 1000; ++round) wiring.learn_from_falls(kInstances, 600, 600, kBudget);
  EXPECT_TRUE(wiring.pays());
}

TEST(Wiring, TheReachFollowsTheCyclesButFitsAPause) {
  Wiring wiring;
  const auto meet_cycles_of = [&](std::size_t size) {
    for (int round = 0; round < 20; ++round) {
      const std::size_t reach = wiring.reach(kBudget);
      const bool fits = size <= reach;
      wiring.learn_from_falls({1, fits ? size : reach, fits ? 0U : 1U, fits ? size : 0},
                              std::min(size, reach), fits ? size : 0, kBudget);
    }
    return wiring.reach(kBudget);
  };
  EXPECT_GE(meet_cycles_of(700), 700U);
  EXPECT_LT(wiring.falls_for_a_round(kBudget), 10U);
  EXPECT_LE(meet_cycles_of(1'000'000), kBudget / 2);
  EXPECT_LE(meet_cycles_of(10), 64U);
  EXPECT_GT(wiring.falls_for_a_round(kBudget), 250U);
}

// Of 1,000 rounds of two threads, given what survives their separate tests and a joint one.
int joint_rounds(std::size_t survivors_if_shared, std::size_t survivors_if_joint) {
  Sharing sharing;
  int joint = 0;
  for (int round = 0; round < 1000; ++round) {
    const bool shares = sharing.shares_next();
    joint += shares ? 0 : 1;
    sharing.learn(shares ? 2 : 1, 1000, shares ? survivors_if_shared : survivors_if_joint);
  }
  return joint;
}

TEST(Sharing, ThreadsWithGarbageOfTheirOwnAlwaysShare) { EXPECT_EQ(joint_rounds(10, 10), 0); }

TEST(Sharing, SurvivorsThatAreAliveCostFewTrials) { EXPECT_LT(joint_rounds(900, 900), 40); }

TEST(Sharing, CyclesAcrossThreadsAreMostlyTestedJointly) { EXPECT_GT(joint_rounds(900, 10), 950); }

}  // namespace
}  // namespace ftgc::detail::pacer
