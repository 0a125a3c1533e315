#include "threads/system/scheduling.h"

#include <ftgc/detail/atomic.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <cstring>
#include <ctime>
#include <thread>

#include "threads/system/keep_errno.h"
#include "threads/system/proc_file.h"

namespace ftgc::detail {
namespace {

using Settings = ProcessScheduling::Settings;

// It is written as a runtime starts, before any of its threads can be.
constinit Settings process_settings{};
// Any thread reads these at any time. Relaxed: they only steer.
constinit Atomic<int> process_rank;
constinit Atomic<unsigned> process_core_count{1};

// `thread` is 0 for the caller. A set of cores that the system does not give stays empty.
Settings settings_of(pid_t thread) noexcept {
  const KeepErrno keep;
  Settings settings{};
  sched_getaffinity(thread, sizeof settings.cores, &settings.cores);
  settings.policy = sched_getscheduler(thread);
  sched_getparam(thread, &settings.parameters);
  settings.nice = getpriority(PRIO_PROCESS, static_cast<id_t>(thread));
  return settings;
}

// What the system refuses stays as it was.
void change_own_settings(const Settings& from, const Settings& to) noexcept {
  const KeepErrno keep;
  if (!CPU_EQUAL(&from.cores, &to.cores)) sched_setaffinity(0, sizeof to.cores, &to.cores);
  if (from.policy != to.policy) sched_setscheduler(0, to.policy, &to.parameters);
  if (from.nice != to.nice) setpriority(PRIO_PROCESS, 0, to.nice);
}

// Higher is less urgent.
int rank_of(int policy, int nice) noexcept {
  constexpr int kBeyondAnyNice = 100;
  policy &= ~SCHED_RESET_ON_FORK;
  if (policy == SCHED_FIFO || policy == SCHED_RR) return -kBeyondAnyNice;
  return policy == SCHED_IDLE ? kBeyondAnyNice : nice;
}

}  // namespace

void note_process_scheduling() noexcept {
  process_settings = settings_of(getpid());
  process_rank.store(rank_of(process_settings.policy, process_settings.nice), relaxed);
  const auto cores = static_cast<unsigned>(CPU_COUNT(&process_settings.cores));
  process_core_count.store(cores != 0 ? cores : std::max(std::thread::hardware_concurrency(), 1U),
                           relaxed);
}

unsigned process_cores() noexcept { return process_core_count.load(relaxed); }

bool has_low_priority() noexcept {
  const KeepErrno keep;
  // Beside a real-time main thread, ordinary ones still share the other cores fairly.
  return rank_of(sched_getscheduler(0), getpriority(PRIO_PROCESS, 0)) >
         std::max(process_rank.load(relaxed), 0);
}

bool is_runnable(std::uint64_t thread_id) noexcept {
  std::array<char, 64> path{};
  std::snprintf(path.data(), path.size(), "/proc/self/task/%" PRIu64 "/stat", thread_id);
  const auto text = start_of_proc_file(path.data());
  // The state follows the thread's name, which is in parentheses and may hold any character.
  const char* name_end = std::strrchr(text.data(), ')');
  return name_end != nullptr && std::strncmp(name_end, ") R", 3) == 0;
}

std::chrono::nanoseconds processor_time_of(std::uint64_t thread_id) noexcept {
  // Linux numbers each thread's clock thus. pthread_getcpuclockid would need the thread to exist.
  const auto clock = static_cast<clockid_t>(~thread_id << 3U | 6U);
  const KeepErrno keep_errno;
  timespec time{};
  clock_gettime(clock, &time);
  return std::chrono::seconds(time.tv_sec) + std::chrono::nanoseconds(time.tv_nsec);
}

ProcessScheduling::ProcessScheduling() noexcept : own_(settings_of(0)), lent_(process_settings) {
  // A thread that lowered its priority might never get it back.
  if (rank_of(own_.policy, own_.nice) <= rank_of(lent_.policy, lent_.nice) && geteuid() != 0) {
    lent_.policy = own_.policy;
    lent_.nice = own_.nice;
  }
  change_own_settings(own_, lent_);
}

ProcessScheduling::~ProcessScheduling() { change_own_settings(lent_, own_); }

}  // namespace ftgc::detail
