// The host decides how long these loops are, so each lets other threads pause in its midst.
#include <algorithm>
#include <functional>
#include <optional>
#include <thread>
#include <vector>

#include "gc/counts/shared_count.h"
#include "gc/mutator/orphans.h"
#include "gc/mutator/pause.h"
#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"
#include "threads/wait_scope.h"

namespace ftgc::test {
namespace {

class LongLoop : public EveryMode {
 protected:
  static constexpr long kLength = 20'000;

  // Another thread asks for a pause, and calls `look` in it. This one goes on with that unanswered.
  void ask_for_pause(std::function<void()> look) {
    stopper.emplace(runtime(), [in_pause = std::move(look)] {
      const Paused paused;
      in_pause();
    });
    while ((detail::this_thread_requests->load() & detail::kStop) == 0) std::this_thread::yield();
  }

  // This thread has made them, and another has dropped one of the two references to each.
  static std::vector<Ref<Leaf>> disown_many() {
    std::vector<Ref<Leaf>> kept(kLength);
    for (Ref<Leaf>& leaf : kept) leaf = make<Leaf>();
    std::jthread([given = kept]() mutable { given.clear(); }).join();
    return kept;
  }
  static long count_merged(const std::vector<Ref<Leaf>>& leaves) {
    return std::ranges::count_if(leaves, [](const Ref<Leaf>& leaf) {
      return (detail::header_of(leaf.get())->ob_ref_shared.load() & detail::kMerged) != 0;
    });
  }

  PatientPauses patient;
  std::optional<Thread> stopper;
  long seen = -1;
};
INSTANTIATE_TEST_SUITE_P(, LongLoop, testing::Values(Mode::stw, Mode::concurrent), mode_name);

TEST_P(LongLoop, OfMergesAnswersAPause) {
  for (const bool is_about_to_wait : {false, true}) {
    const std::vector<Ref<Leaf>> kept = disown_many();
    ASSERT_EQ(count_merged(kept), 0);
    {
      const InRuntime in_runtime;
      ask_for_pause([&] { seen = count_merged(kept); });
      is_about_to_wait ? detail::sleep_detached({}) : detail::see_to_orphans(this_mutator());
    }
    stopper.reset();
    EXPECT_LT(seen, kLength / 10);
    EXPECT_EQ(count_merged(kept), kLength);
  }
}

TEST_P(LongLoop, OverTheWeakReferencesToOneTargetAnswersAPause) {
  for (const bool with_callbacks : {false, true}) {
    Ref<Leaf> hub = make<Leaf>();
    long calls = 0;
    std::vector<WeakRef<Leaf>> weak(kLength);
    for (WeakRef<Leaf>& each : weak) {
      each = with_callbacks ? WeakRef<Leaf>(hub, [&] { ++calls; }) : WeakRef<Leaf>(hub);
    }
    ask_for_pause([&] { seen = Counted::alive(); });
    hub = nullptr;
    stopper.reset();
    EXPECT_EQ(seen, 1);
    EXPECT_TRUE(std::ranges::all_of(weak, &WeakRef<Leaf>::expired));
    EXPECT_EQ(calls, with_callbacks ? kLength : 0);
  }
}

TEST_P(LongLoop, OfCallbacksAnswersAPause) {
  for (const bool in_a_cycle : {false, true}) {
    Ref<Node> hub = in_a_cycle ? make_ring(1) : make<Node>();
    long calls = 0;
    std::vector<WeakRef<Node>> weak(kLength);
    for (WeakRef<Node>& each : weak) {
      each = {hub, [&] {
                if (++calls == 1) ask_for_pause([&] { seen = calls; });
              }};
    }
    hub = nullptr;
    if (in_a_cycle) runtime().collect();
    stopper.reset();
    EXPECT_LT(seen, kLength / 10);
    EXPECT_EQ(calls, kLength);
  }
}

TEST_P(LongLoop, OfFinalizersAnswersAPause) {
  for (const bool is_handed_over : {false, true}) {
    long calls = 0;
    for (long made = 0; made != kLength; ++made) {
      looped(make<Finalizing>([&](Finalizing& /*self*/) {
        if (++calls == 1) ask_for_pause([&] { seen = calls; });
      }));
    }
    if (is_handed_over) {
      FinalizerThread finalizers(runtime());
      on_threads(1, [&](int) { runtime().collect(); });
      finalizers.run();
    }
    runtime().collect();
    stopper.reset();
    EXPECT_LT(seen, kLength / 10);
    EXPECT_EQ(Counted::alive(), 0);
  }
}

}  // namespace
}  // namespace ftgc::test
