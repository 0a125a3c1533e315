// Libraries that know nothing of their host, or of one another.
#include <ftgc/ftgc_c.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <memory>
#include <optional>
#include <stdexcept>
#include <thread>
#include <vector>

#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

class SharedRuntime : public testing::TestWithParam<Mode> {
 protected:
  static Options options() { return {.mode = GetParam(), .read_environment = false}; }
  static void leave_a_cycle(Runtime& runtime) {
    const Attach attach(runtime);
    make_ring(2);
  }
};
FTGC_IN_EVERY_MODE(SharedRuntime);

TEST_P(SharedRuntime, TheFirstCallStartsItAndTheLastShareEndsIt) {
  std::shared_ptr<Runtime> first = Runtime::shared(options());
  std::shared_ptr<Runtime> second = Runtime::shared({.heap_growth_percent = 0});
  EXPECT_EQ(second->mode(), GetParam());
  EXPECT_TRUE(mentions(error_from([] { const Runtime another; }), "Runtime::shared"));
  leave_a_cycle(*first);
  first = nullptr;
  leave_a_cycle(*second);
  EXPECT_EQ(Counted::alive(), 4);
  Runtime& gone = *second;
  second = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_TRUE(mentions(error_from([&] { const Attach attach(gone); }), "has been destroyed"));
  EXPECT_EQ(Runtime(options()).mode(), GetParam());
}

TEST_P(SharedRuntime, AShareOutlivesTheHostsRuntimeButNotItsHook) {
  int reports = 0;
  Options hooked = options();
  hooked.on_diagnostic = [&](const Diagnostic& /*diagnostic*/) { ++reports; };
  std::optional<Runtime> host(std::in_place, hooked);
  const std::shared_ptr<Runtime> library = Runtime::shared();
  const auto throw_in_finalizer = [&] {
    const Attach attach(*library);
    make<Finalizing>([](Finalizing& /*self*/) { throw std::runtime_error("shared"); });
  };
  Runtime::shared();
  throw_in_finalizer();
  EXPECT_EQ(reports, 1);
  host.reset();
  testing::internal::CaptureStderr();
  throw_in_finalizer();
  EXPECT_TRUE(mentions(testing::internal::GetCapturedStderr(), "shared"));
  EXPECT_EQ(reports, 1);
  leave_a_cycle(*library);
  EXPECT_EQ(library->collect().collected, 2U);
}

TEST_P(SharedRuntime, AFailedStartLeavesNone) {
  EXPECT_TRUE(mentions(error_from([] { Runtime::shared({.workers = 5000}); }), "workers"));
  EXPECT_EQ(Runtime::shared(options())->mode(), GetParam());
}

TEST_P(SharedRuntime, AFinalizerOfItsLastCollectionIsRefused) {
  std::string refusal;
  {
    const std::shared_ptr<Runtime> runtime = Runtime::shared(options());
    const Attach attach(*runtime);
    looped(make<Finalizing>([&](Finalizing&) { refusal = error_from([] { Runtime::shared(); }); }));
  }
  EXPECT_TRUE(mentions(refusal, "shutting down"));
}

TEST_P(SharedRuntime, AChildDoesNotWaitForAnEndThatItsParentBegan) {
  Gate ending;
  Gate forked;
  const std::jthread library([&] {
    const std::shared_ptr<Runtime> runtime = Runtime::shared(options());
    const Attach attach(*runtime);
    looped(make<Finalizing>([&](Finalizing& /*self*/) {
      ending.arrive();
      forked.wait();
    }));
  });
  ending.block();
  const pid_t child = fork();
  if (child == 0) {
    alarm(300);  // a child that hangs must not outlive the tests
    std::_Exit(mentions(error_from([] { Runtime::shared(); }), "forked") ? 0 : 1);
  }
  forked.arrive();
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
}

TEST_P(SharedRuntime, ACollectionMayDestroyTheLastShare) {
  struct Session : Node {
    std::shared_ptr<Runtime> share;
  };
  const auto collect_the_last = [](std::shared_ptr<Runtime> share) {
    Runtime& runtime = *share;
    const Attach attach(runtime);
    looped(make<Session>())->share = std::move(share);
    EXPECT_EQ(runtime.collect().collected, 1U);
    make_ring(2);
  };
  collect_the_last(Runtime::shared(options()));
  EXPECT_EQ(Runtime::shared({.workers = 5000})->mode(), GetParam());
  EXPECT_EQ(Counted::alive(), 0);

  collect_the_last(Runtime::shared(options()));
  EXPECT_EQ(Counted::alive(), 2);
  const Runtime next(options());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(SharedRuntime, ThreadsMayTakeAndDropSharesAtOnce) {
  std::vector<std::jthread> threads(4);
  for (std::jthread& thread : threads) {
    thread = std::jthread([] {
      for (int round = 0; round < 100; ++round) leave_a_cycle(*Runtime::shared(options()));
    });
  }
  threads.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(SharedRuntime, CSharesItToo) {
  ftgc_options in_c{};
  in_c.struct_size = sizeof in_c;
  in_c.mode = ftgc_parse_mode(std::string(to_string(GetParam())).c_str());
  ftgc_runtime* first = ftgc_runtime_shared(&in_c);
  ftgc_runtime* second = ftgc_runtime_shared(nullptr);
  leave_a_cycle(*Runtime::shared());
  ftgc_runtime_free(first);
  EXPECT_EQ(ftgc_mode(second), in_c.mode);
  EXPECT_EQ(ftgc_runtime_new(nullptr), nullptr);
  EXPECT_EQ(Counted::alive(), 2);
  ftgc_runtime_free(second);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
