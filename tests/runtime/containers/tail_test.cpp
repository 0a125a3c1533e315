#include <algorithm>
#include <atomic>
#include <cstdint>
#include <new>
#include <stdexcept>
#include <vector>

#include "tests/runtime/containers/elements.h"
#include "tests/support/every_route.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Tails);
FTGC_ROUTE_AND_AGE_SUITE(TailsInCycles);

template <class Element>
struct alignas(std::max(alignof(Element), alignof(Object))) Run : Object {
  explicit Run(TailSpace<Element> space) : elements(std::move(space)) {}
  Tail<Element> elements;
};

template <class Element>
Ref<Run<Element>> make_run(std::size_t count) {
  return make_with_tail<Run<Element>, Element>(count);
}

TEST_P(Tails, StartAsZeroesBehindTheirObject) {
  for (const std::size_t size : {0U, 1U, 100U, 100U, 5000U, 300'000U}) {
    const auto text = make_run<char>(size);
    ASSERT_EQ(text->elements.size(), size);
    EXPECT_EQ(static_cast<void*>(text->elements.data()), text.get() + 1);
    EXPECT_EQ(static_cast<std::size_t>(std::ranges::count(text->elements, 0)), size);
    std::ranges::fill(text->elements, 'x');
  }
}

TEST_P(Tails, CountTowardTheHeapUntilTheyDie) {
  auto text = make_run<char>(1U << 20U);
  EXPECT_GE(runtime().stats().heap_bytes, 1U << 20U);
  text = nullptr;
  EXPECT_LT(runtime().stats().heap_bytes, 1U << 17U);
}

using Words = Run<std::uint16_t>;

// Up to 256 bytes, each size of block has a type record of its own.
TEST_P(Tails, OfEveryShortLengthKeepTheirTypeAndTheirOwnBytes) {
  constexpr std::size_t kLengths = 300;
  for (int round = 0; round < 3; ++round) {
    std::vector<Ref<Words>> runs;
    for (std::size_t i = 0; i < 4 * kLengths; ++i) {
      runs.push_back(make_run<std::uint16_t>(i % kLengths));
      ASSERT_EQ(std::ranges::count(runs[i]->elements, 0), std::ssize(runs[i]->elements));
      std::ranges::fill(runs[i]->elements, static_cast<std::uint16_t>(i + 1));
    }
    for (std::size_t i = 0; i < runs.size(); ++i) {
      ASSERT_EQ(exact_cast<Words>(runs[i]), runs[i].get());
      ASSERT_EQ(static_cast<std::size_t>(std::ranges::count(runs[i]->elements, i + 1)),
                i % kLengths);
    }
  }
}

TEST_P(Tails, GiveBackWhatTheyWereCharged) {
  for (std::size_t i = 0; i < 100'000; ++i) make_run<char>(i % 300);
  runtime().collect();
  EXPECT_EQ(runtime().stats().heap_bytes, 0U);
}

struct Frame : Object, Counted {
  explicit Frame(TailSpace<Field<Object>> space) : locals(std::move(space)) {}
  Tail<Field<Object>> locals;
  using Edges = ftgc::Edges<&Frame::locals>;
};

struct FinalizedFrame : Frame {
  FinalizedFrame(TailSpace<Field<Object>> space, std::atomic<int>& runs)
      : Frame(std::move(space)), finalized(runs) {}
  void finalize() { ++finalized; }
  std::atomic<int>& finalized;
};

TEST_P(TailsInCycles, OfEveryShortLengthAreFinalizedAndCollected) {
  std::atomic<int> finalized = 0;
  for (std::size_t length = 1; length <= 40; ++length) {
    const Ref<Frame> plain = make_with_tail<Frame, Field<Object>>(length);
    const Ref<Frame> other = make_with_tail<FinalizedFrame, Field<Object>>(length, finalized);
    plain->locals[length - 1] = other;
    other->locals[length - 1] = plain;
    make_with_tail<FinalizedFrame, Field<Object>>(length, finalized);
  }
  EXPECT_EQ(finalized, 40);
  EXPECT_EQ(collect().collected, 80U);
  EXPECT_EQ(finalized, 80);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Tails, AlignTheirElements) {
  struct alignas(128) Line {
    char first;
  };
  const auto lines = make_run<Line>(3);
  EXPECT_EQ(reinterpret_cast<std::uintptr_t>(lines->elements.data()) % 128, 0U);
}

TEST_P(Tails, DestroyTheirElements) {
  auto run = make_run<Counted>(9);
  EXPECT_EQ(Counted::alive(), 9);
  run = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Tails, LeakNothingWhenAnElementThrows) {
  struct Fragile : Counted {
    Fragile() {
      if (alive() == 5) throw std::runtime_error("the fifth fails");
    }
  };
  EXPECT_THROW(make_run<Fragile>(9), std::runtime_error);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Tails, RefuseASizeThatCannotBeHad) {
  EXPECT_THROW(make_run<std::uint64_t>(SIZE_MAX / 8 + 2), std::bad_alloc);
  EXPECT_THROW(make_run<char>(SIZE_MAX / 4), std::bad_alloc);
}

}  // namespace
}  // namespace ftgc::test
