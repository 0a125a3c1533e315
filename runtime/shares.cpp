#include "runtime/shares.h"

#include <pthread.h>

#include <chrono>
#include <cstdint>
#include <new>
#include <string>
#include <utility>

#include "alloc/fatal.h"
#include "gc/control/collector.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/scopes.h"
#include "gc/report/reporter.h"
#include "runtime/environment.h"
#include "runtime/outputs.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

constexpr std::int64_t kStartingOrEnding = -1;
// Its last share went where it could not be ended, so it waits for another owner.
constexpr std::int64_t kOwnerless = -2;
// In the child of a fork, which lacks the thread that was starting or ending it.
constexpr std::int64_t kLostInFork = -3;
constinit Atomic<std::int64_t> owner_count;
constinit Signal owner_count_settled;
constinit Atomic<const Runtime*> starter;
// This thread has set kStartingOrEnding.
FTGC_THREAD_LOCAL bool is_starting_or_ending = false;

// Around a start or an end, which this thread has claimed.
class Change {
 public:
  Change() noexcept { is_starting_or_ending = true; }
  ~Change() {
    is_starting_or_ending = false;
    owner_count.store(owners_after);
    owner_count_settled.notify();
  }
  Change(const Change&) = delete;
  Change& operator=(const Change&) = delete;

  std::int64_t owners_after = 0;
};

template <class Duration>
void check_duration(const char* name, Duration value, Duration least) {
  // The upper bound keeps a deadline from overflowing.
  if (value >= least && value <= std::chrono::years(10)) return;
  throw Error(std::string("ftgc: the option ") + name + " must be " +
              (least.count() == 0 ? "0 or more" : "above 0") + ", and at most ten years");
}

void check_options(const Options& options) {
  if (options.heap_growth_percent == 0 || options.heap_growth_percent > 10'000) {
    throw Error("ftgc: the option heap_growth_percent must be from 1 to 10000");
  }
  if (options.workers > 4096) throw Error("ftgc: the option workers must be at most 4096");
  check_duration("pause_goal", options.pause_goal, std::chrono::microseconds(1));
  check_duration("switch_interval", options.switch_interval, std::chrono::microseconds(1));
  check_duration("collection_interval", options.collection_interval, std::chrono::milliseconds(0));
  check_duration("watchdog", options.watchdog, std::chrono::milliseconds(0));
}

void watch_for_forks() noexcept {
  static constinit pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    const auto in_child = [] {
      if (owner_count.load() == kStartingOrEnding && !is_starting_or_ending) {
        owner_count.store(kLostInFork);
      }
    };
    if (pthread_atfork(nullptr, nullptr, in_child) != 0) fatal("no memory for fork handlers");
  });
}

bool try_start(const Runtime& runtime, Options& options) {
  watch_for_forks();
  if (std::int64_t none = 0; !owner_count.compare_exchange(none, kStartingOrEnding)) return false;
  Change change;
  apply_environment(options);
  check_options(options);
  open_outputs(options);
  try {
    collector().start(&runtime, std::move(options));
  } catch (...) {
    close_outputs();
    throw;
  }
  starter.store(&runtime);
  connect_outputs(Shares::of_others());
  change.owners_after = 1;
  return true;
}

// Then it can neither end the runtime nor wait for that.
bool an_end_waits_for_this_thread() noexcept {
  const Mutator* self = Mutator::current_if_any();
  return is_traversing || (self != nullptr && (self->collecting || self->is_background));
}

bool try_adopt_ownerless() noexcept {
  std::int64_t ownerless = kOwnerless;
  return owner_count.compare_exchange(ownerless, 1);
}

void await_change() {
  if (is_starting_or_ending || an_end_waits_for_this_thread()) {
    throw Error("ftgc: cannot share the Runtime, since it is shutting down");
  }
  const WaitScope waiting;
  owner_count_settled.wait([] { return owner_count.load() != kStartingOrEnding; });
}

}  // namespace

Runtime& Shares::of_starter() noexcept {
  alignas(Runtime) static unsigned char storage[sizeof(Runtime)];
  static auto* const share = new (storage) Runtime(Shares(), nullptr);
  return *share;
}

Runtime& Shares::of_others() noexcept {
  alignas(Runtime) static unsigned char storage[sizeof(Runtime)];
  static auto* const share = new (storage) Runtime(Shares(), nullptr);
  return *share;
}

bool is_share(const Runtime& runtime) noexcept {
  return &runtime == &Shares::of_starter() || &runtime == &Shares::of_others();
}

void start_runtime(const Runtime& runtime, Options options) {
  if (try_adopt_ownerless()) end_share(Shares::of_others());
  if (try_start(runtime, options)) return;
  throw Error(
      "ftgc: another Runtime is alive: share that one, as Runtime::shared does, or destroy it "
      "first");
}

Runtime& take_share(Options options) {
  for (;;) {
    std::int64_t owners = owner_count.load();
    if (owners == kStartingOrEnding) {
      await_change();
    } else if (owners == kLostInFork) {
      throw Error(
          "ftgc: cannot share the Runtime, since this process was forked while another thread was "
          "starting or ending it");
    } else if (owners == kOwnerless) {
      if (try_adopt_ownerless()) return Shares::of_others();
    } else if (owners == 0) {
      if (try_start(Shares::of_starter(), options)) return Shares::of_starter();
    } else if (owner_count.compare_exchange(owners, owners + 1)) {
      return Shares::of_others();
    }
  }
}

void end_share(const Runtime& owner) noexcept {
  // The hook is the starter's, and may point into what is about to go with it.
  bool has_hook = &owner != &Shares::of_others() && !is_exiting_from_host_code;
  // An object may hold a share, and cannot choose where it dies.
  const bool may_end =
      !is_share(owner) || is_exiting_from_host_code || !an_end_waits_for_this_thread();
  for (std::int64_t owners = owner_count.load();;) {
    const std::int64_t next = owners != 1 ? owners - 1 : may_end ? kStartingOrEnding : kOwnerless;
    if (next != kStartingOrEnding && std::exchange(has_hook, false)) reporter().close_hook();
    if (!owner_count.compare_exchange(owners, next)) continue;
    if (next != kStartingOrEnding) return;
    const Change change;
    close_outputs();
    collector().shut_down();
    write_last_outputs();
    return;
  }
}

const void* name_of_runtime(const Runtime& runtime) noexcept {
  return &runtime == &Shares::of_others() ? starter.load() : &runtime;
}

}  // namespace ftgc::detail
