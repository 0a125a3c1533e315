// Deaths nest for as long as the stack has room, and a chain of any length fits.

#include <ftgc/detail/sanitizers.h>
#include <pthread.h>
#include <ucontext.h>

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>

#include "tests/support/every_mode.h"
#include "tests/support/fiber.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

#ifdef NDEBUG
constexpr std::size_t kLongestChain = 10'000'000;
#else
constexpr std::size_t kLongestChain = 100'000;
#endif
constexpr std::size_t kSmallStack = 512 << 10;
// Recursion to this depth would take several times that.
constexpr std::size_t kLongChain = 20'000;

// An overflow of its stack meets a guard page.
void on_small_stack(std::function<void()> body) {
  const Detach waiting;
  pthread_attr_t attributes;
  pthread_attr_init(&attributes);
  // TSan keeps about a mebibyte of its own there, and ASan makes each frame larger.
  const bool is_sanitized = detail::under_tsan() || detail::under_asan();
  pthread_attr_setstacksize(&attributes, kSmallStack * (is_sanitized ? 4 : 1));
  const auto run = [](void* argument) -> void* {
    (*static_cast<decltype(body)*>(argument))();
    return nullptr;
  };
  pthread_t thread{};
  ASSERT_EQ(pthread_create(&thread, &attributes, run, &body), 0);
  pthread_join(thread, nullptr);
  pthread_attr_destroy(&attributes);
}

struct Link : Object, Counted {
  Field<Object> next;
  using Edges = ftgc::Edges<&Link::next>;
};
struct LeafLink : Object, Counted {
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

// Its frame is larger than the distance between some fibers' stacks.
struct BulkyLink : Link {
  ~BulkyLink() {
    std::array<char, 9000> line{};
    next = nullptr;
    asm volatile("" : : "r"(line.data()) : "memory");
  }
};

// Counts the destructors that find the one of their parent ended.
struct Widget : Link {
  static inline std::size_t orphans;
  static inline std::size_t open;
  ~Widget() {
    orphans += open++ != depth ? 1 : 0;
    next = nullptr;
    --open;
  }
  std::size_t depth = 0;
};

std::size_t orphans_in_chain_of(std::size_t length) {
  Ref<Widget> top;
  for (std::size_t depth = length; depth-- != 0;) {
    Ref<Widget> parent = make<Widget>();
    parent->depth = depth;
    parent->next = std::move(top);
    top = std::move(parent);
  }
  Widget::orphans = 0;
  top = nullptr;
  return Widget::orphans;
}

class DeepChain : public EveryMode {
 protected:
  void expect_bounded_stack(const std::function<void()>& drop) {
    on_small_stack([&] {
      const Attach attach(runtime());
      drop();
    });
    EXPECT_EQ(Counted::alive(), 0);
  }
};
FTGC_IN_EVERY_MODE(DeepChain);

TEST_P(DeepChain, DiesInsideItsParentsDestructors) {
  for (int again = 0; again < 2; ++again) EXPECT_EQ(orphans_in_chain_of(1000), 0U);
  on_threads(1, [](int) { EXPECT_EQ(orphans_in_chain_of(1000), 0U); });
}

TEST_P(DeepChain, KeepsThatOrderWhileOtherThreadsPause) {
  const Repeater inspector(runtime(), [&] { runtime().collect(0); });
  for (const long first = inspector.steps(); inspector.steps() < first + 20; safepoint()) {
    ASSERT_EQ(orphans_in_chain_of(1200), 0U);
  }
}

TEST_P(DeepChain, KeepsThatOrderBesideAParkedFiber) {
  Fiber parked([] { make<Dying>(Fiber::park); });
  parked.resume();
  EXPECT_EQ(orphans_in_chain_of(1000), 0U);
  on_threads(1, [](int) {
    Fiber beside([] { make<Dying>(Fiber::park); });
    beside.resume();
    EXPECT_EQ(orphans_in_chain_of(1000), 0U);
    beside.finish();
  });
  parked.finish();
}

TEST_P(DeepChain, OfLargeFramesFitsAThread) {
  expect_bounded_stack([] { chain_of<BulkyLink>(1000); });
}

TEST_P(DeepChain, OfLargeFramesFitsAFiber) {
  Fiber([] { chain_of<BulkyLink>(1000); }, 1 << 20).finish();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DeepChain, FitsAFiberWhoseStackLiesInTheThreadsOwn) {
  if (detail::under_asan() || detail::under_tsan()) GTEST_SKIP() << "they must be told of a switch";
  constexpr std::ptrdiff_t kHalf = 128 << 10;
  std::array<char, 2 * kHalf> memory{};
  ucontext_t fiber;
  ucontext_t back;
  getcontext(&fiber);
  fiber.uc_stack = {.ss_sp = memory.data() + kHalf, .ss_flags = 0, .ss_size = kHalf};
  fiber.uc_link = &back;
  makecontext(&fiber, [] { chain_of<Link>(kLongChain); }, 0);
  swapcontext(&back, &fiber);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_EQ(std::count(memory.begin(), memory.begin() + kHalf, 0), kHalf);
}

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
  on_small_stack([&] { head = nullptr; });
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DeepChain, IsDroppedAfterTheRuntimeHasGone) {
  restart({.automatic = false, .report_leaks = false});
  Ref<Object> head = chain_of<Link>(kLongChain);
  stop();
  on_small_stack([&] { head = nullptr; });
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
