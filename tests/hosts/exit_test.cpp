// exit, from host code that a static Runtime has called.
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <chrono>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#include "tests/hazards/process.h"
#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

class ExitDeathTest : public testing::TestWithParam<Mode> {
 protected:
  static void leave() { std::exit(3); }  // NOLINT(concurrency-mt-unsafe)

  // In a new process, `host` must exit with 3, and print nothing.
  static void expect_exit(const char* from, Options options,
                          const std::function<void(Runtime&)>& host) {
    options.mode = GetParam();
    options.read_environment = false;
    // Death tests come first, when a plain fork will do. The second thread may be a sanitizer's.
    GTEST_FLAG_SET(death_test_style, running_threads().size() > 2 ? "threadsafe" : "fast");
    EXPECT_EXIT(play(std::move(options), host), testing::ExitedWithCode(3), "^$") << from;
  }

 private:
  static void play(Options options, const std::function<void(Runtime&)>& host) {
    // It runs after the destructors below, and spares the sanitizers their own work at exit.
    on_exit([](int status, void* /*unused*/) { syscall(SYS_exit_group, status); }, nullptr);
    static Runtime runtime(std::move(options));
    static const Attach attach(runtime);
    static const Root<Node> global(make_ring(2));
    host(runtime);
  }
};
FTGC_IN_EVERY_MODE(ExitDeathTest);

TEST_P(ExitDeathTest, FromHostCodeOnTheMainThreadOrAnother) {
  const auto try_one = [](const HostCode& code) {
    expect_exit(code.name, {}, [&](Runtime& runtime) { code.call(runtime, leave); });
    expect_exit(code.name, {}, [&](Runtime& runtime) {
      const Repeater busy(runtime, [] { make<Leaf>(); });
      Thread(runtime, [&] { code.call(runtime, leave); }).join();
    });
  };
  std::ranges::for_each(kCalledByCounting, try_one);
  std::ranges::for_each(kCalledByCollecting, try_one);
}

// In `concurrent`, that is on ftgc's own thread.
TEST_P(ExitDeathTest, FromAFinalizerOfOldGarbage) {
  expect_exit("finalizer", {.automatic = false}, [](Runtime& runtime) {
    looped(with_finalizer(leave));
    cli::make_all_old(runtime);
    cli::collect_by(runtime, Route::automatic);
  });
}

// Its end, and each use of it, take long enough for the two to meet if nothing keeps them apart.
struct StaticLog {
  static inline std::atomic<bool> has_ended = false;
  static inline std::atomic<bool> is_in_use = false;
  static void use() {
    is_in_use = true;
    std::this_thread::sleep_for(std::chrono::microseconds(100));
    if (has_ended) syscall(SYS_exit_group, 4);
  }
  ~StaticLog() {
    has_ended = true;
    std::this_thread::sleep_for(std::chrono::milliseconds(20));
    syscall(SYS_exit_group, 3);
  }
};

TEST_P(ExitDeathTest, EndsTheBackgroundThreadsDestructorsBeforeStaticsEnd) {
  const auto host = [] {
    const Runtime never_destroyed({.mode = GetParam(), .read_environment = false});
    static const StaticLog log;
    for (int made = 0; made < 200; ++made) looped(make<Dying>(StaticLog::use));
    while (!StaticLog::is_in_use) make_ring(2);
    leave();
  };
  GTEST_FLAG_SET(death_test_style, running_threads().size() > 2 ? "threadsafe" : "fast");
  EXPECT_EXIT(host(), testing::ExitedWithCode(3), "^$");
}

TEST_P(ExitDeathTest, FromTheDiagnosticHook) {
  const Options options{.on_diagnostic = [](const Diagnostic&) { leave(); }};
  expect_exit("outside a collection", options, [](Runtime&) {
    const auto scope = std::make_unique<NoCollect>();
    drop_large_cycles(40);
  });
  expect_exit("in a pause", options, [](Runtime& runtime) {
    struct Faulty : Object {
      static void traverse(Visitor& /*visit*/) { throw std::runtime_error("faulty"); }
    };
    const Ref<Faulty> faulty = make<Faulty>();
    runtime.collect();
  });
}

TEST_P(ExitDeathTest, FromAListenerOfAThreadsEvents) {
  struct Leaver : Listener {
    void on_thread_event(const ThreadEvent& /*event*/) override {
      if (gettid() != getpid()) leave();
    }
  };
  expect_exit("listener", {}, [](Runtime& runtime) {
    runtime.add_listener(std::make_shared<Leaver>());
    const Repeater paused(runtime, [] {});
    for (;;) runtime.collect();
  });
}

}  // namespace
}  // namespace ftgc::test
