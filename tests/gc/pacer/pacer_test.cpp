#include "gc/pacer/pacer.h"

#include <gtest/gtest.h>

#include <utility>
#include <vector>

#include "gc/pacer/throttle.h"
#include "tests/gc/pacer/model.h"

namespace ftgc::detail::pacer {
namespace {

using namespace std::chrono_literals;

constexpr std::size_t kMillion = 1'000'000;

TEST(BackOff, FollowsItsCurveAndStartsAgainAfterASuccess) {
  constexpr BackOff::Curve kCurve{1, 2, 4, 100};
  BackOff back_off;
  for (const unsigned delay : {0U, 2U, 8U, 32U, 100U, 100U}) {
    back_off.fail(kCurve);
    EXPECT_EQ(back_off.delay(), delay);
  }
  back_off.ease(kCurve);
  EXPECT_EQ(back_off.delay(), 8U);
  back_off.count_down();
  EXPECT_EQ(back_off.delay(), 7U);
  back_off.succeed();
  EXPECT_FALSE(back_off.is_waiting());
}

TEST(Pacer, ATableOfLeavesCostsTheSameShareAtAnySize) {
  for (const std::size_t edge_work : {kMillion, 10 * kMillion}) {
    Model model(Mode::stw);
    model.edge_work = edge_work;
    model.now.heap += 4 * edge_work * Model::kObjectBytes;
    model.churn(10 * edge_work);
    EXPECT_LT(model.collector_share(), 0.5) << edge_work;
  }
}

TEST(Pacer, FinalizersThatMakeCyclesDoNotBringTheNextCollection) {
  for (const Mode mode : {Mode::gil, Mode::stw}) {
    Model model(mode);
    model.renewing = 200'000;
    model.churn(10 * kMillion);
    EXPECT_LT(model.collector_share(), 0.25) << to_string(mode);
  }
}

TEST(Pacer, FinalizersThatMakeGarbageInProportionAreGivenNoRoom) {
  for (const std::size_t for_each : {1U, 2U, 5U}) {
    Model model(Mode::gil);
    model.reborn_for_each = for_each;
    model.churn(10 * kMillion);
    EXPECT_LT(model.peak, 4 * kMiB) << for_each;
  }
}

TEST(Pacer, ABufferThatComesAndGoesBringsTwoPassesAndItsRoomIsTakenBack) {
  Model model(Mode::gil, 100'000);
  for (int request = 0; request < 100; ++request) {
    model.now.heap += 64 * kMiB;
    model.ask();
    model.free_bytes(64 * kMiB);
  }
  EXPECT_EQ(model.passes[Reason::allocation], 2);

  model.now.config.thresholds.young = SIZE_MAX;
  model.churn(2 * kMillion);
  model.forget_history();
  model.churn(2 * kMillion);
  EXPECT_LT(model.peak, 16 * kMiB);
}

TEST(Pacer, ATreeThatComesAndGoesSoonBringsNoPassAndItsRoomIsTakenBack) {
  Model model(Mode::stw);
  model.now.config.has_default_thresholds = true;
  const auto build_and_drop = [&model](int trees) {
    model.forget_history();
    for (; trees != 0; --trees) {
      for (; model.now.objects() < kMillion; model.ask()) model.make(Model::kTickObjects);
      model.free_bytes(model.now.heap);
      model.now.young = model.now.old = 0;
    }
    return model.passes[Reason::allocation];
  };
  EXPECT_GT(build_and_drop(4), 4);
  EXPECT_EQ(build_and_drop(20), 0);

  model.churn(2 * kMillion);
  model.forget_history();
  model.churn(2 * kMillion);
  EXPECT_LT(model.peak, 16 * kMiB);
}

// The seconds until each of the next timed passes.
std::vector<long> waits_of(Model& model, int passes, std::size_t garbage_for_each) {
  std::vector<long> waits;
  model.now.config.interval = 2s;
  for (int pass = 0; pass < passes; ++pass) {
    model.old_garbage = garbage_for_each;
    long wait = 0;
    for (; model.ask().reason != Reason::timer; ++wait) model.pass_time(1s);
    waits.push_back(wait);
  }
  return waits;
}

TEST(Pacer, TheTimerBacksOffToTwoMinutesAndComesBackWithGarbage) {
  Model model(Mode::stw, 1000);
  EXPECT_EQ(waits_of(model, 8, 0), (std::vector<long>{2, 4, 8, 16, 32, 64, 120, 120}));
  EXPECT_EQ(waits_of(model, 3, 1), (std::vector<long>{120, 16, 16}));
  EXPECT_EQ(waits_of(model, 2, 400), (std::vector<long>{16, 2}));
}

TEST(Pacer, TheTimerTakesLittleTimeOnAHugeHeapAndNoneOnAnEmptyOne) {
  Model huge(Mode::stw, 1000 * kMillion);
  waits_of(huge, 5, 200 * kMillion);
  EXPECT_LT(huge.collector_share(), 0.07);

  Model empty(Mode::stw);
  empty.now.config.interval = 2s;
  empty.pass_time(1h);
  EXPECT_EQ(empty.ask().work, Work::none);
}

TEST(Pacer, GarbageThatOwnsMemoryFromMallocDoesNotRatchetTheProcessUp) {
  Model model(Mode::stw);
  model.malloc_bytes_for_each = 8 * kKiB;
  for (int tick = 0; tick < 20'000; ++tick) {
    model.churn(1);
    model.pass_time(1ms);
  }
  EXPECT_LT(model.now.resident, 128 * kMiB);

  Model huge_objects(Mode::stw);
  huge_objects.malloc_bytes_for_each = 4 * kMiB;
  for (Action action; action.work == Work::none; action = huge_objects.ask())
    huge_objects.make_garbage(1);
  EXPECT_EQ(huge_objects.ask().throttle.bytes_until_next, kFewestBytesBetweenTurns);

  // The cap goes once the garbage owns nothing.
  model.malloc_bytes_for_each = 0;
  for (int tick = 0; tick < 400'000; ++tick) {
    if (tick == 300'000) model.forget_history();
    model.churn(1);
    model.pass_time(1ms);
  }
  EXPECT_EQ(model.passes[Reason::process_growth], 0);
}

TEST(Pacer, AThreadThatOutrunsThePassesAtACapMustWait) {
  Model model(Mode::stw);
  model.malloc_bytes_for_each = 100 * kKiB;
  model.churn(100'000);
  ASSERT_GT(model.passes[Reason::process_growth], 1);
  model.now.is_another_collecting = true;
  model.make_garbage(10'000);
  model.now.own_growth = 10'000 * Model::kObjectBytes;
  EXPECT_TRUE(model.pacer.next(model.now).throttle.is_behind);
}

TEST(Pacer, AThreadMustWaitIfTheProcessGrowsFarWhileGarbageIsLeft) {
  Model model(Mode::concurrent);
  model.now.has_background = model.now.scan.is_running = true;
  model.now.own_growth = kMiB;
  model.now.resident += 200 * kMiB;
  EXPECT_FALSE(model.pacer.next(model.now).throttle.is_behind);
  model.now.has_garbage_left = true;
  EXPECT_TRUE(model.pacer.next(model.now).throttle.is_behind);
}

TEST(Pacer, AProcessThatGrowsWithNoGarbageHasFewPasses) {
  Model model(Mode::stw, 1000);
  for (; model.now.resident < 16'384 * kMiB; model.now.resident += kMiB) model.ask();
  EXPECT_GT(model.passes[Reason::process_growth], 0);
  EXPECT_LT(model.passes[Reason::process_growth], 16);
}

TEST(Pacer, AboveTheSoftLimitCollectionTakesAtMostHalfTheTime) {
  for (const std::size_t limit : {10 * kMiB, 60 * kMiB, 65 * kMiB}) {
    Model model(Mode::stw, kMillion);
    model.now.config.soft_limit = limit;
    model.churn(50 * kMillion);
    EXPECT_LE(model.collector_share(), 0.5) << limit;
  }
}

TEST(Pacer, KeepsBelowASoftLimitThatLeavesRoom) {
  Model model(Mode::stw, kMillion);
  model.now.config.soft_limit = 80 * kMiB;
  model.churn(10 * kMillion);
  EXPECT_LE(model.peak, 81 * kMiB);
}

// Makes one object of each `period` alive, and the rest old or young garbage, until it is refused.
void leak_until_refused(Model& model, std::size_t period, bool garbage_is_old) {
  for (Work last = Work::none; last != Work::refusal;) {
    model.make(1);
    model.make_garbage(period - 1);
    if (garbage_is_old) model.old_garbage += std::exchange(model.young_garbage, 0);
    if (model.now.heap <= model.now.config.hard_limit) continue;
    model.now.wanted = Model::kObjectBytes;
    model.now.tried = Work::none;
    do {
      model.now.tried = last = model.ask().work;
    } while (last == Work::young || last == Work::full);
  }
}

TEST(Pacer, ASlowLeakAtTheHardLimitFailsAfterFewFullCollections) {
  for (const bool garbage_is_old : {false, true}) {
    Model model(Mode::stw, kMillion);
    model.now.config.hard_limit = model.now.heap / 99 * 100;
    leak_until_refused(model, 100, garbage_is_old);
    EXPECT_LE(model.passes[Reason::heap_limit], 4) << garbage_is_old;
  }
}

TEST(Pacer, OldGarbageAloneIsNeverRefusedWhileThereIsSomeRoom) {
  Model model(Mode::stw, kMillion);
  model.now.config.hard_limit = model.now.heap / 95 * 100;
  leak_until_refused(model, 100, /*garbage_is_old=*/true);
  EXPECT_GT(model.now.live, model.now.config.hard_limit / 100 * 98);
}

TEST(Pacer, AThreadThatIsBehindTakesMoreTurnsAndNotLongerOnes) {
  Measurements now{.has_garbage_left = true, .own_growth = kMostBytesBetweenTurns};
  std::size_t last_bytes = SIZE_MAX;
  for (const std::size_t urgency : {2U, 8U, 64U}) {
    const Goal goal{.allowance = 1, .trigger = 1, .ceiling = 1, .urgency = urgency};
    now.own_growth = throttle_for(now, goal, true, false).bytes_until_next;
    const Throttle throttle = throttle_for(now, goal, true, false);
    EXPECT_EQ(throttle.duty, Throttle::Duty::work);
    EXPECT_EQ(throttle.slice.time, now.config.pause_goal);
    EXPECT_LT(throttle.bytes_until_next, std::exchange(last_bytes, throttle.bytes_until_next));
  }
}

TEST(PauseSize, FitsTheGoalAndShrugsOffAPauseThatWasPreempted) {
  PauseSize size;
  for (int pause = 0; pause < 100; ++pause) {
    size.learn(50ns * size.objects(250us), size.objects(250us));
  }
  const std::size_t settled = size.objects(250us);
  EXPECT_NEAR(static_cast<double>(settled), 2500, 25);
  size.learn(50ms, settled);
  EXPECT_GT(size.objects(250us), settled / 2);
}

}  // namespace
}  // namespace ftgc::detail::pacer
