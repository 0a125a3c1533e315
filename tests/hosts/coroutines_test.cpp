// Scopes that coroutines hold over a suspension, and so end out of order or on another thread.
#include <coroutine>
#include <cstdlib>
#include <optional>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Coroutines);

// It has run to its one suspension.
struct Suspended {
  struct promise_type {
    Suspended get_return_object() {
      return {std::coroutine_handle<promise_type>::from_promise(*this)};
    }
    static std::suspend_never initial_suspend() { return {}; }
    static std::suspend_never final_suspend() noexcept { return {}; }
    static void return_void() {}
    static void unhandled_exception() { std::abort(); }
  };
  void finish() const { handle.resume(); }

  std::coroutine_handle<> handle;
};

template <class Scope, class... Args>
Suspended holding(Args*... args) {
  const Scope scope{*args...};
  co_await std::suspend_always();
}

bool collects_by_itself(Runtime& runtime) {
  const std::uint64_t before = runtime.stats().collections;
  runtime.enable();
  drop_large_cycles(20);
  runtime.disable();
  return runtime.stats().collections != before;
}

TEST_P(Coroutines, MayEndScopesOfEveryKindInEveryOrder) {
  const Ref<Leaf> one = make<Leaf>(), other = make<Leaf>();
  std::array<std::size_t, 5> order{0, 1, 2, 3, 4};
  do {
    const std::array tasks{holding<Detach>(), holding<Attach>(&runtime()),
                           holding<CriticalSection>(one.get()), holding<NoCollect>(),
                           holding<CriticalSection>(other.get())};
    for (const std::size_t next : order) tasks[next].finish();
    ASSERT_TRUE(is_attached());
    ASSERT_EQ(runtime().collect(0).status, CollectResult::Status::done);
  } while (std::ranges::next_permutation(order).found);
  on_threads(1, [&](int) { const CriticalSection both_are_free(*one, *other); });
  EXPECT_TRUE(collects_by_itself(runtime()));
}

TEST_P(Coroutines, KeepAThreadAttachedUntilTheLastAttachEnds) {
  Thread([&] {
    const Suspended first = holding<Attach>(&runtime()), second = holding<Attach>(&runtime());
    first.finish();
    EXPECT_TRUE(is_attached());
    make_ring(2);
    second.finish();
    EXPECT_FALSE(is_attached());
  }).join();
  EXPECT_EQ(runtime().collect().collected, 2U);
}

TEST_P(Coroutines, KeepTheirSectionWhenAnOlderOneEnds) {
  const Ref<Leaf> one = make<Leaf>(), other = make<Leaf>();
  const Suspended first = holding<CriticalSection>(one.get());
  const Suspended second = holding<CriticalSection>(other.get());
  first.finish();
  Gate has_first, has_second;
  const Thread rival(runtime(), [&] {
    {
      const CriticalSection section(*one);
    }
    has_first.arrive();
    const CriticalSection section(*other);
    has_second.arrive();
  });
  poll_until([&] { return has_waiter(*other) || has_second.is_open(); });
  EXPECT_TRUE(has_first.is_open());
  EXPECT_FALSE(has_second.is_open());
  second.finish();
}

TEST_P(Coroutines, AreToldIfTheyGoOnInASectionThatWasLetGo) {
  const Ref<Leaf> one = make<Leaf>(), other = make<Leaf>();
  const Suspended first = holding<CriticalSection>(one.get());
  const Suspended second = holding<CriticalSection>(other.get());
  {
    const Detach takes_only_the_newest_again;
  }
  first.finish();
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::stalled), "without its lock"));
  second.finish();
  on_threads(1, [&](int) { const CriticalSection both_are_free(*one, *other); });
}

TEST_P(Coroutines, ThatHoldCollectionUpAreNamed) {
  const Ref<Leaf> leaf = make<Leaf>();
  const auto expect_named = [&](const Suspended& task, const char* scope) {
    runtime().enable();
    drop_large_cycles(40);
    EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::stalled), scope));
    task.finish();
    EXPECT_TRUE(collects_by_itself(runtime()));
    runtime().collect();
  };
  expect_named(holding<NoCollect>(), "NoCollect");
  expect_named(holding<CriticalSection>(leaf.get()), "CriticalSection");
}

TEST_P(Coroutines, AreNotBlamedForAScopeOnTheStack) {
  runtime().enable();
  const NoCollect wanted;
  drop_large_cycles(40);
  EXPECT_TRUE(take_diagnostics().empty());
}

TEST_P(Coroutines, AreToldIfTheyEndAScopeOnAnotherThread) {
  const Ref<Leaf> leaf = make<Leaf>();
  const auto expect_told = [&](const char* scope, const std::function<Suspended()>& begin) {
    Suspended task;
    on_threads(1, [&](int) { task = begin(); });
    task.finish();
    EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::stalled), scope));
    EXPECT_TRUE(is_attached());
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::done);
  };
  expect_told("Attach", [&] { return holding<Attach>(&runtime()); });
  expect_told("Detach", [] { return holding<Detach>(); });
  expect_told("NoCollect", [] { return holding<NoCollect>(); });
  expect_told("CriticalSection", [&] { return holding<CriticalSection>(leaf.get()); });
}

}  // namespace
}  // namespace ftgc::test
