// Destruction of any depth takes a bounded stack.

#include <algorithm>
#include <cstdint>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

#ifdef NDEBUG
constexpr std::size_t kLongestChain = 10'000'000;
#else
constexpr std::size_t kLongestChain = 100'000;
#endif
// Recursion to this depth would take several times the stack that is allowed.
constexpr std::size_t kLongChain = 20'000;
constexpr std::uintptr_t kStackAllowed = 256 << 10;

// Records the span of the stack on which it is destroyed.
struct StackGauge : Counted {
  static inline std::uintptr_t lowest;
  static inline std::uintptr_t highest;

  ~StackGauge() {
    const auto here = reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0));
    lowest = std::min(lowest, here);
    highest = std::max(highest, here);
  }
};

struct Link : Object, StackGauge {
  Field<Object> next;
  using Edges = ftgc::Edges<&Link::next>;
};
struct LeafLink : Object, StackGauge {
  Ref<Object> next;
};
struct LinkThatUnlinksInItsFinalizer : Link {
  void finalize() { next = nullptr; }
};

template <class T>
Ref<Object> chain_of(std::size_t length, Ref<Object> head = nullptr) {
  for (std::size_t i = 0; i < length; ++i) {
    Ref<T> link = make<T>();
    link->next = std::move(head);
    head = std::move(link);
  }
  return head;
}

template <class Drop>
void expect_bounded_stack(Drop drop) {
  StackGauge::lowest = UINTPTR_MAX;
  StackGauge::highest = 0;
  drop();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_LT(StackGauge::highest - StackGauge::lowest, kStackAllowed);
}

FTGC_SUITE(DeepChain);

TEST_P(DeepChain, IsDropped) {
  expect_bounded_stack([] { chain_of<Link>(kLongestChain); });
}

TEST_P(DeepChain, OfLeavesIsDropped) {
  expect_bounded_stack([] { chain_of<LeafLink>(kLongChain); });
}

TEST_P(DeepChain, IsDroppedByItsFinalizers) {
  expect_bounded_stack([] { chain_of<LinkThatUnlinksInItsFinalizer>(kLongChain); });
}

TEST_P(DeepChain, IsDroppedByWeakCallbacks) {
  std::vector<Ref<Link>> links(kLongChain + 1);
  std::vector<WeakRef<Link>> watchers;
  for (std::size_t i = 0; i < kLongChain; ++i) {
    links[i] = make<Link>();
    watchers.emplace_back(links[i], [&next = links[i + 1]] { next = nullptr; });
  }
  expect_bounded_stack([&] { links.front() = nullptr; });
}

TEST_P(DeepChain, IsCollectedAsACycle) {
  {
    const Ref<Link> last = make<Link>();
    last->next = chain_of<Link>(kLongChain, last);
    EXPECT_EQ(runtime().collect().collected, 0U);
  }
  expect_bounded_stack([&] { runtime().collect(); });
}

TEST_P(DeepChain, IsDroppedByAThreadThatOwnsNoneOfIt) {
  Ref<Object> head = chain_of<Link>(kLongChain);
  const Detach sleeping;
  expect_bounded_stack([&] { Thread([&] { head = nullptr; }).join(); });
}

TEST_P(DeepChain, IsDroppedAfterTheRuntimeHasGone) {
  restart({.automatic = false, .report_leaks = false});
  Ref<Object> head = chain_of<Link>(kLongChain);
  stop();
  expect_bounded_stack([&] { head = nullptr; });
}

}  // namespace
}  // namespace ftgc::test
