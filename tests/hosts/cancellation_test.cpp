// pthread_cancel stays pending inside the runtime, and acts at the host's next cancellation point.
#include <ftgc/ftgc_c.h>
#include <pthread.h>

#include <cstring>
#include <optional>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

class Cancellation : public EveryMode {
 protected:
  // Runs `work` on an attached thread that has been cancelled, and `meanwhile` on this one.
  void expect_to_finish(const char* name, const Action& work, const Action& meanwhile = [] {}) {
    bool finished = false, outlived = false;
    Thread cancelled(runtime(), [&] {
      pthread_cancel(pthread_self());
      work();
      finished = true;
      pthread_testcancel();
      outlived = true;
    });
    meanwhile();
    cancelled.join();
    EXPECT_TRUE(finished) << name;
    EXPECT_FALSE(outlived) << name;
  }
};
FTGC_IN_EVERY_MODE(Cancellation);

TEST_P(Cancellation, WaitsForTheEndOfHostCodeThatTheRuntimeCalls) {
  const auto try_one = [&](const HostCode& code) {
    expect_to_finish(code.name, [&] { code.call(runtime(), pthread_testcancel); });
    EXPECT_TRUE(collects_everything(runtime()));
  };
  // The first is a destructor that the host itself sets off, which is as any other in C++.
  std::for_each(kCalledByCounting.begin() + 1, kCalledByCounting.end(), try_one);
  std::ranges::for_each(kCalledByCollecting, try_one);
}

TEST_P(Cancellation, WaitsForTheEndOfATraverse) {
  struct Testing : Object {
    static void traverse(Visitor& /*visit*/) { pthread_testcancel(); }
  };
  const Ref<Testing> object = make<Testing>();
  expect_to_finish("collect", [&] { runtime().collect(); });
  expect_to_finish("referents", [&] { EXPECT_TRUE(runtime().referents(*object).empty()); });
}

TEST_P(Cancellation, DoesNotEndAWaitForALock) {
  Mutex mutex;
  mutex.lock();
  expect_to_finish(
      "Mutex", [&] { const std::lock_guard lock(mutex); },
      [&] {
        poll_until([&] { return has_waiter(&mutex); });
        mutex.unlock();
      });

  const Ref<Leaf> leaf = make<Leaf>();
  std::optional<CriticalSection> held(std::in_place, *leaf);
  expect_to_finish(
      "CriticalSection", [&] { const CriticalSection section(*leaf); },
      [&] {
        poll_until([&] { return has_waiter(*leaf); });
        held.reset();
      });
}

TEST_P(Cancellation, DoesNotEndAWaitForAPauseOrACollector) {
  restart({.thresholds = Thresholds{50, 2, 2},
           .soft_heap_limit = 1,
           .switch_interval = std::chrono::microseconds(50)});
  const Repeater collector(runtime(), [&] { runtime().collect(); });
  expect_to_finish("make", [&] {
    for (int i = 0; i < 10; ++i) {
      drop_rings(100);
      drop_large_cycles(2);
      runtime().collect_step();
    }
  });
}

TEST_P(Cancellation, DoesNotEndTheWritingOfATrace) {
  expect_to_finish("trace", [&] {
    const auto trace = std::make_shared<TraceWriter>("/dev/null");
    runtime().add_listener(trace);
    runtime().collect();
    runtime().remove_listener(trace);
    trace->close();
  });
}

TEST_P(Cancellation, DoesNotEndAShutdown) {
  bool finished = false;
  stop();
  Thread([&] {
    pthread_cancel(pthread_self());
    restart({.automatic = false});
    make_ring(2);
    cli::make_all_old(runtime());
    cli::collect_by(runtime(), Route::automatic);
    looped(with_finalizer(pthread_testcancel));
    stop();
    finished = true;
  }).join();
  EXPECT_TRUE(finished);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Cancellation, WaitsForTheEndOfEverySlotOfACType) {
  expect_to_finish("slots", [&] {
    ftgc_type_spec spec{};
    spec.struct_size = sizeof spec;
    spec.name = "closing";
    spec.size = sizeof(ftgc_object);
    spec.finalize = spec.destroy = [](void* /*self*/) { pthread_testcancel(); };
    ftgc_type* type = ftgc_type_new(&spec);
    ftgc_decref(ftgc_new(type));
    spec.finalize = nullptr;
    ftgc_type* plain = ftgc_type_new(&spec);
    ftgc_decref(ftgc_new(plain));
    const auto visit = [](void* /*object*/, void* /*arg*/) { return pthread_testcancel(), 0; };
    EXPECT_EQ(ftgc_visit_objects(reinterpret_cast<ftgc_runtime*>(&runtime()), visit, nullptr),
              FTGC_OK);
    ftgc_decref(type);
    ftgc_decref(plain);
  });
}

// Nothing ends a C thread's scopes as it unwinds, and their storage is reused at once.
TEST_P(Cancellation, OfACThreadLeavesNoScopeBehind) {
  struct CleanupHandler {
    ~CleanupHandler() {
      std::memset(&inner, 0xAB, sizeof inner);
      EXPECT_EQ(ftgc_end(&attached), FTGC_ERROR_MISUSE);
    }
    ftgc_scope attached;
    std::array<ftgc_scope, 4> inner;
  };
  const Ref<Leaf> leaf = make<Leaf>();
  auto* c_runtime = reinterpret_cast<ftgc_runtime*>(&runtime());
  Thread([&] {
    CleanupHandler scopes{};
    ftgc_attach(&scopes.attached, c_runtime);
    ftgc_finalizer_thread(scopes.inner.data(), c_runtime);
    ftgc_no_collect(&scopes.inner[1]);
    ftgc_critical_section(&scopes.inner[2], leaf.get(), nullptr);
    ftgc_detach(&scopes.inner[3]);
    pthread_cancel(pthread_self());
    pthread_testcancel();
  }).join();
  on_threads(1, [&](int) {
    {
      const CriticalSection is_free(*leaf);
    }
    const FinalizerThread may_be_chosen(runtime());
    make_ring(2);
    EXPECT_EQ(runtime().collect().collected, 2U);
  });
}

}  // namespace
}  // namespace ftgc::test
