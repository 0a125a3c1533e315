// Fails each allocation of an operation in turn. The operation may throw std::bad_alloc or give up,
// but the heap stays sound, nothing live is lost, and all garbage goes once memory is back.
#include "tests/hazards/allocation/failure.h"

#include <atomic>
#include <functional>
#include <memory>
#include <new>
#include <optional>
#include <stdexcept>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

// Live objects, and garbage that takes each branch of the destruction protocol.
class Scene {
 public:
  Scene() {
    const auto count = [this](Finalizing&) { ++finalized_; };
    const Ref<Bag> bag = make<Bag>();
    for (int i = 0; i < 20; ++i) bag->items.emplace_back(make_ring(2));
    held->other = bag;
    make_ring(20)->right = held;
    watcher_ = {looped(make<Finalizing>(count)), [this] { ++called_back_; }};
    looped(make<Finalizing>([this](Finalizing& self) { resurrected_ = Ref<Node>(&self); }));
  }

  void check_and_release(Runtime& runtime) {
    ASSERT_TRUE(is_sound(runtime));
    runtime.unfreeze();
    ASSERT_EQ(runtime.collect().status, CollectResult::Status::done);
    EXPECT_EQ(length_of(held), 5U);
    EXPECT_EQ(length_of(rooted_), 30U);
    EXPECT_EQ(static_ref_cast<Bag>(held->other)->items.size(), 20U);
    EXPECT_EQ(finalized_, 1);
    EXPECT_EQ(called_back_, 1);
    ASSERT_TRUE(resurrected_);
    EXPECT_EQ(resurrected_->other, resurrected_);
    held = nullptr;
    rooted_ = nullptr;
    resurrected_ = nullptr;
    EXPECT_TRUE(collects_everything(runtime));
  }

  Ref<Node> held = make_ring(5);

 private:
  Root<Node> rooted_ = make_ring(30);
  Ref<Node> resurrected_;
  WeakRef<Node> watcher_;
  int finalized_ = 0;
  int called_back_ = 0;
};

class OutOfMemory : public testing::TestWithParam<Mode> {
 protected:
  using Operation = std::function<void()>;

  // Calls attempt(failing) until it needs no more allocations than were allowed. `failing` runs an
  // operation with the failure in force, and says whether it returned.
  template <class Attempt>
  static void for_each_failure(Attempt attempt) {
    for (const bool lasting : {false, true}) {
      for (long first = 0; !HasFailure(); ++first) {
        SCOPED_TRACE(testing::Message() << "allocation " << first << (lasting ? " onward" : ""));
        attempt([first, lasting](const Operation& operation) {
          try {
            const AllocationFailure failure(first, lasting);
            operation();
            return true;
          } catch (const std::bad_alloc&) {
            EXPECT_TRUE(AllocationFailure::struck());
            return false;
          }
        });
        if (!AllocationFailure::struck()) break;
      }
    }
  }

  // Runs operation(runtime, scene) under each failure, in a new runtime.
  template <class Body>
  void survive(Body operation) {
    for_each_failure([&](auto failing) {
      Runtime runtime(options_);
      const Attach attach(runtime);
      Scene scene;
      failing([&] { operation(runtime, scene); });
      scene.check_and_release(runtime);
    });
  }

  void TearDown() override { EXPECT_EQ(unexpected_reports_, 0); }

  std::atomic<int> unexpected_reports_ = 0;
  Options options_{.mode = GetParam(),
                   .automatic = false,
                   .background_thread = false,
                   .read_environment = false,
                   .on_diagnostic = [this](const Diagnostic& report) {
                     using enum Diagnostic::Kind;
                     if (report.kind == out_of_memory || report.kind == debug) return;
                     if (report.kind != host_exception) ++unexpected_reports_;
                   }};
};
FTGC_IN_EVERY_MODE(OutOfMemory);

TEST_P(OutOfMemory, WhileStartingLeavesRoomForAnotherRuntime) {
  int refusals = 0;
  for_each_failure([&](auto failing) {
    std::optional<Runtime> runtime;
    if (!failing([&] { runtime.emplace(options_); })) {
      ++refusals;
      runtime.emplace(options_);
    }
    const Attach attach(runtime.value());
    Scene().check_and_release(runtime.value());
  });
  EXPECT_GT(refusals, 0);
}

TEST_P(OutOfMemory, WhileShuttingDownLosesNoLiveObject) {
  options_.report_leaks = false;
  for_each_failure([&](auto failing) {
    std::optional<Runtime> runtime(std::in_place, options_);
    Ref<Node> live;
    WeakRef<Node> dead;
    {
      const Attach attach(runtime.value());
      live = make_chain(40);
      dead = make_ring(40);
    }
    EXPECT_TRUE(failing([&] { runtime.reset(); }));
    EXPECT_EQ(length_of(live), 40U);
    live = nullptr;
    if (const Ref<Node> uncollected = dead.lock()) uncollected->left = nullptr;
    EXPECT_EQ(Counted::alive(), 0);
  });
}

TEST_P(OutOfMemory, OnANewThreadWhetherItAttachesOrNot) {
  for (const bool attaches : {true, false}) {
    for_each_failure([&](auto failing) {
      Runtime runtime(options_);
      const Attach attach(runtime);
      Scene scene;
      Ref<Node> given = make_chain(100);
      const WeakRef<Node> weak(scene.held);
      const Operation work = [&] {
        std::optional<Attach> joined;
        if (attaches) joined.emplace(runtime);
        const Root<Node> root(weak.lock());
        const CriticalSection section(*root);
        root->right = std::exchange(given, nullptr);
        root->right = nullptr;
        if (attaches) make_chain(3);
      };
      Thread([&] { failing(work); }).join();
      given = nullptr;
      scene.check_and_release(runtime);
    });
  }
}

TEST_P(OutOfMemory, WhileMakingObjects) {
  survive([](Runtime&, Scene& scene) {
    make<Leaf>();
    make_ring(3);
    make_blob(1 << 20);
    const WeakRef<Node> weak(scene.held, [] {});
    make<Type<Node>>("a name too long to be stored inline")->make();
  });
}

TEST_P(OutOfMemory, WhileGrowingAndRetiringSharedStorage) {
  survive([](Runtime&, Scene& scene) {
    const auto list = make<List<Node>>();
    const auto dict = make<Dict<int, Node>>();
    for (int i = 0; i < 10; ++i) {
      list->push(make<Node>());
      dict->set(i, scene.held);
    }
  });
}

TEST_P(OutOfMemory, WhileCountingPerThread) {
  survive([](Runtime& runtime, Scene& scene) {
    count_per_thread(*scene.held);
    const Ref<Node> copy = scene.held;
    runtime.collect();
  });
}

TEST_P(OutOfMemory, InACollectionNeverThrows) {
  for (const int generation : {0, 1, 2}) {
    survive(
        [generation](Runtime& runtime, Scene&) { EXPECT_NO_THROW(runtime.collect(generation)); });
  }
}

TEST_P(OutOfMemory, InEachStepOfAPass) {
  survive([](Runtime& runtime, Scene& scene) {
    scene.held->right = make_ring(4);
    runtime.collect(0);
    scene.held->right = nullptr;
    step_through_a_pass(runtime);
  });
}

TEST_P(OutOfMemory, InAutomaticCollections) {
  survive([](Runtime& runtime, Scene&) {
    runtime.set_thresholds({.young = 5, .middle = 1, .old = 1});
    runtime.enable();
    drop_rings(10);
  });
}

TEST_P(OutOfMemory, WhileReporting) {
  options_.debug = {.stats = true, .check_verdicts = true};
  survive([](Runtime& runtime, Scene&) {
    runtime.add_listener(std::make_shared<Listener>());
    looped(make<Finalizing>([](Finalizing&) { throw 1; }));
    runtime.collect(0);
    static_cast<void>(runtime.stats());
  });
}

TEST_P(OutOfMemory, WhileKeepingUncollectableObjects) {
  struct Legacy : Node {
    void legacy_finalize() {}
  };
  for_each_failure([&](auto failing) {
    Runtime runtime(options_);
    const Attach attach(runtime);
    looped(make<Legacy>())->left = make_chain(3);
    failing([&] { runtime.collect(); });
    runtime.collect();
    EXPECT_EQ(Counted::alive(), 4);
    for (const Ref<Object>& kept : runtime.take_garbage()) {
      static_ref_cast<Node>(kept)->other = nullptr;
    }
    EXPECT_TRUE(collects_everything(runtime));
  });
}

TEST_P(OutOfMemory, WhileHandingFinalizersToTheirThread) {
  survive([](Runtime& runtime, Scene&) {
    FinalizerThread chosen(runtime);
    runtime.collect();
    chosen.run();
  });
}

TEST_P(OutOfMemory, WhileInspecting) {
  survive([](Runtime& runtime, Scene& scene) {
    static_cast<void>(runtime.objects());
    static_cast<void>(runtime.referrers(*scene.held));
    static_cast<void>(runtime.referents(*scene.held->other));
  });
  survive([](Runtime& runtime, Scene&) { static_cast<void>(runtime.verify_heap()); });
}

TEST_P(OutOfMemory, WhileFreezingAndUntracking) {
  survive([](Runtime& runtime, Scene& scene) {
    runtime.freeze();
    runtime.collect();
    runtime.unfreeze();
    untrack(*scene.held);
    track(*scene.held);
  });
}

}  // namespace
}  // namespace ftgc::test
