#include <algorithm>
#include <cstdint>
#include <new>
#include <stdexcept>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Tails);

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
