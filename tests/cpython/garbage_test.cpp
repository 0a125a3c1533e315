// The garbage list, and the debug flags.
#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Garbage);

void break_cycles(const Objects& garbage) {
  for (const auto& object : garbage) static_ref_cast<Node>(object)->left = nullptr;
}

// CPython: test_legacy_finalizer, test_legacy_finalizer_newclass
TEST_P(Garbage, ListsACycleWithALegacyFinalizerAndNoOther) {
  const Object* legacy = looped(make<Legacy>()).get();
  make_ring(3);
  const CollectResult result = collect();
  EXPECT_EQ(result.collected, 3U);
  EXPECT_EQ(result.uncollectable, 1U);
  EXPECT_EQ(runtime().stats().uncollectable, 1U);
  EXPECT_EQ(collect().uncollectable, 0U) << "the list keeps it alive";
  ASSERT_EQ(runtime().garbage().size(), 1U);
  EXPECT_EQ(runtime().garbage()[0].get(), legacy);
  break_cycles(runtime().take_garbage());
  EXPECT_EQ(runtime().garbage(), Objects());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Garbage, KeepsWhatALegacyFinalizerCouldReach) {
  int finalized = 0;
  looped(make<Legacy>())->right = looped(make_finalizing([&] { ++finalized; }));
  // An increment counts only its own members, and the second cycle may be in another.
  const bool in_increments =
      mode_under_test() == Mode::gil_incremental && route() != Route::collect;
  const std::size_t uncollectable = collect().uncollectable;
  EXPECT_TRUE(uncollectable == 2 || (in_increments && uncollectable == 1)) << uncollectable;
  EXPECT_EQ(Counted::alive(), 2);
  EXPECT_EQ(runtime().garbage().size(), 1U);
  EXPECT_EQ(finalized, 0);
  break_cycles(runtime().take_garbage());
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(finalized, 1);
}

// CPython: test_saveall
TEST_P(Garbage, TakesEveryDeadCycleIntactUnderSaveAll) {
  runtime().set_debug({.save_all = true});
  EXPECT_EQ(runtime().debug(), Debug{.save_all = true});
  make_ring(2);
  collect();
  runtime().set_debug({});
  {
    const Objects saved = runtime().take_garbage();
    ASSERT_EQ(saved.size(), 2U);
    EXPECT_EQ(static_ref_cast<Node>(saved[0])->left, saved[1]);
  }
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Garbage, IsDescribedAsEachDebugFlagAsks) {
  const auto lines_for = [&](Debug debug) {
    runtime().set_debug(debug);
    make_ring(3);
    looped(make<Legacy>());
    collect();
    runtime().set_debug({});
    break_cycles(runtime().take_garbage());
    return take_diagnostics();
  };
  constexpr auto kDebug = Diagnostic::Kind::debug;
  EXPECT_EQ(lines_for({}).size(), 0U);
  const std::uint64_t before = runtime().stats().collections;
  const auto summaries = lines_for({.stats = true});
  EXPECT_EQ(summaries.size(), runtime().stats().collections - before);
  if (route() == Route::collect) {
    EXPECT_EQ(count_mentions(summaries, kDebug, "full"), 1);
  }

  const auto collectable = lines_for({.collectable = true});
  EXPECT_EQ(count_mentions(collectable, kDebug, "test::Node"), 3);
  EXPECT_EQ(collectable.size(), 3U);

  const auto uncollectable = lines_for({.uncollectable = true});
  EXPECT_EQ(count_mentions(uncollectable, kDebug, "test::Legacy"), 1);
  EXPECT_EQ(uncollectable.size(), 1U);
}

// CPython: test_garbage_at_shutdown
TEST_P(Garbage, ThatIsUncollectableIsReportedAtShutdown) {
  Node* stuck = looped(make<Legacy>()).get();
  stuck->right = make<Legacy>();
  stop();
  EXPECT_EQ(count_mentions(take_diagnostics(), Diagnostic::Kind::leak, "test::Legacy"), 1);
  ASSERT_EQ(Counted::alive(), 2);
  break_cycles({Ref<Object>(stuck)});
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: the last part of test_garbage_at_shutdown
TEST_P(Garbage, ThatWasOnlySavedIsNoLeakAtShutdown) {
  runtime().set_debug({.save_all = true});
  make_ring(2);
  collect();
  make_ring(2);
  stop();
  EXPECT_EQ(take_diagnostics().size(), 0U);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
