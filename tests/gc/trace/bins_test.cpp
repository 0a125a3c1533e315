#include "gc/trace/bins.h"

#include <gtest/gtest.h>

#include <algorithm>
#include <random>
#include <vector>

namespace ftgc::test {
namespace {

using detail::Bins;
using detail::Header;
using detail::Targets;

// Nothing follows them, so they need not be objects.
std::vector<Header*> addresses_within(std::uintptr_t bytes, std::size_t count) {
  std::mt19937_64 random(count);
  std::vector<Header*> addresses(count);
  for (Header*& address : addresses)
    address = reinterpret_cast<Header*>(8 + random() % bytes / 8 * 8);
  return addresses;
}

void keep(Targets targets, std::vector<Header*>& all) {
  for (const Header* target : targets) ASSERT_EQ(Bins::bin_of(target), Bins::bin_of(targets[0]));
  all.insert(all.end(), targets.begin(), targets.end());
}

TEST(Bins, OnlyTargetsThatSpanMuchOfALargeHeapAreScattered) {
  EXPECT_TRUE(Bins::are_scattered(addresses_within(1U << 30U, 64)));
  EXPECT_FALSE(Bins::are_scattered(addresses_within(4U << 20U, 64)));
  EXPECT_FALSE(Bins::are_scattered(addresses_within(1U << 30U, 4)));
}

TEST(Bins, WorkersThatAddAndTakeByTurnsSeeEachTargetOnce) {
  std::vector<Header*> added = addresses_within(1U << 30U, 100'000);
  std::vector<Header*> taken;
  Bins bins;
  Bins::Sorter one(bins);
  Bins::Sorter other(bins);
  for (Targets rest(added); !rest.empty(); rest = rest.subspan(5000)) {
    one.add(rest.first(4000));
    other.add(rest.subspan(4000, 1000));
    keep(one.take(), taken);
    keep(other.take(), taken);
  }
  for (Bins::Sorter* sorter : {&other, &one}) {
    while (sorter->backlog() != 0) keep(sorter->take(), taken);
  }
  EXPECT_TRUE(other.take().empty());
  std::ranges::sort(added);
  std::ranges::sort(taken);
  EXPECT_EQ(taken, added);
}

TEST(Bins, WhatAWorkerLeavesIsFoundInItsBin) {
  const std::vector<Header*> added = addresses_within(1U << 26U, 20'000);
  Bins bins;
  Bins::Sorter(bins).add(added);
  Bins::Sorter sorter(bins);
  std::size_t found = 0;
  for (std::size_t bin = 0; bin < Bins::kCount; ++bin) {
    for (Targets targets; !(targets = sorter.take(bin)).empty(); found += targets.size()) {
      EXPECT_EQ(Bins::bin_of(targets.back()), bin);
    }
  }
  EXPECT_EQ(found, added.size());
}

}  // namespace
}  // namespace ftgc::test
