#include "gc/trace/workers.h"

#include <ftgc/detail/sanitizers.h>
#include <oneapi/tbb/blocked_range.h>
#include <oneapi/tbb/info.h>
#include <oneapi/tbb/parallel_for.h>
#include <oneapi/tbb/task_arena.h>
#include <oneapi/tbb/task_group.h>
#include <sched.h>
#include <unistd.h>

#include <algorithm>
#include <exception>
#include <memory>
#include <thread>
#include <utility>

#include "alloc/arena.h"
#include "gc/mutator/pause.h"
#include "threads/system/scheduling.h"
#include "threads/system/signals.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

// Below this, waking a thread costs about what it saves.
constexpr std::size_t kParallelFrom = 300'000;

// What a new thread inherits.
struct MayStartThreads {
  SignalsBlocked signals;
  ProcessScheduling scheduling;
};

// One fork and join. It tells TSan of the edges, which lie inside oneTBB, and keeps exceptions out
// of oneTBB too.
class Job {
 public:
  void fork() noexcept { tsan_release(&forked_); }

  template <class Task>
  void run(const Task& task) noexcept {
    tsan_acquire(&forked_);
    try {
      const TraversalScope traversal;
      task();
    } catch (...) {
      // Relaxed: the join orders failure_.
      if (!failed_.exchange(true, relaxed)) failure_ = std::current_exception();
    }
    tsan_release(&joined_);
  }

  void join() {
    tsan_acquire(&joined_);
    if (failure_ != nullptr) std::rethrow_exception(failure_);
  }

 private:
  char forked_ = 0;
  char joined_ = 0;
  Atomic<bool> failed_;
  std::exception_ptr failure_;
};

class TaskTeam final : public Team {
 public:
  TaskTeam(Job& job, tbb::task_group& group, unsigned size)
      : job_(job), group_(group), size_(size) {}

  // Relaxed: it only steers the sharing of work.
  [[nodiscard]] bool has_idle_worker() const noexcept override {
    return tasks_.load(relaxed) < size_;
  }
  void spawn(std::function<void()> task) override {
    auto owned = std::make_unique<std::function<void()>>(std::move(task));
    job_.fork();
    tasks_.fetch_add(1, relaxed);
    group_.run([this, pointer = owned.get()] {
      job_.run([pointer] { (*std::unique_ptr<std::function<void()>>(pointer))(); });
      finish_task();
    });
    static_cast<void>(owned.release());  // NOLINT(bugprone-unused-return-value): the task has it
  }
  void finish_task() noexcept { tasks_.fetch_sub(1, relaxed); }

 private:
  Job& job_;
  tbb::task_group& group_;
  unsigned size_;
  Atomic<unsigned> tasks_{1};
};

}  // namespace

// An arena of our own, so that a waiting collector never picks up a task of the host's.
struct Workers::Arena : tbb::task_arena {
  using task_arena::task_arena;
};

void Workers::set_count(unsigned count) noexcept {
  if (!disabled_) delete std::exchange(arena_, nullptr);
  count_ = count;
}

unsigned Workers::most_at_once() const noexcept {
  const unsigned cores = process_cores();
  return std::max(count_ == 0 ? cores : std::min(count_, cores), 1U);
}

bool Workers::are_worth_it(std::size_t objects) const noexcept {
  // Workers that a thread of low priority started might keep that for ever.
  return !disabled_ && objects >= kParallelFrom && arena_ != nullptr &&
         !this_thread_record->has_low_priority.load(relaxed);
}

void Workers::prepare_for(std::size_t objects) noexcept {
  if (disabled_ || objects < kParallelFrom || arena_ != nullptr || count_ == 1) return;
  if (!has_memory_for_a_thread() || has_low_priority()) return;
  const WaitScope waiting;
  const MayStartThreads since_onetbb_may;
  try {
    // oneTBB warns of an arena that is larger than the machine, and would not fill it.
    const auto cores = static_cast<unsigned>(tbb::info::default_concurrency());
    count_ = count_ == 0 ? cores : std::min(count_, cores);
    if (count_ == 1) return;
    auto made = std::make_unique<Arena>(static_cast<int>(count_));
    made->execute([] {});
    arena_ = made.release();
  } catch (const std::exception&) {  // NOLINT(bugprone-empty-catch): the collection goes on alone
  }
}

void Workers::for_ranges(std::size_t count,
                         absl::FunctionRef<void(std::size_t, std::size_t)> body) {
  const MayStartThreads since_onetbb_may;
  Job job;
  job.fork();
  arena_->execute([&] {
    // Isolated, so that the cancellation of a host's task that collects cannot skip a range.
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::parallel_for(
        tbb::blocked_range<std::size_t>(0, count, count / (4 * count_) + 1),
        [&](const tbb::blocked_range<std::size_t>& range) {
          job.run([&] { body(range.begin(), range.end()); });
        },
        context);
  });
  job.join();
}

void Workers::run(absl::FunctionRef<void(Team&)> first_task) {
  const MayStartThreads since_onetbb_may;
  Job job;
  job.fork();
  arena_->execute([&] {
    tbb::task_group_context context(tbb::task_group_context::isolated);
    tbb::task_group group(context);
    TaskTeam team(job, group, count_);
    job.run([&] { first_task(team); });
    team.finish_task();
    group.wait();
  });
  job.join();
}

}  // namespace ftgc::detail
