// Sandboxes that refuse membarrier, and threads with a priority or affinity of their own.
#include <linux/filter.h>
#include <linux/seccomp.h>
#include <sched.h>
#include <sys/prctl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <atomic>
#include <cerrno>
#include <vector>

#include "tests/hazards/process.h"
#include "tests/platform/support.h"
#include "threads/system/process_barrier.h"

namespace ftgc::test {
namespace {

class Scheduling : public NewProcess {};
FTGC_IN_EVERY_MODE(Scheduling);

// For this thread, and those that it starts.
void refuse_membarrier() {
  std::array<sock_filter, 4> code{{
      {BPF_LD | BPF_W | BPF_ABS, 0, 0, offsetof(seccomp_data, nr)},
      {BPF_JMP | BPF_JEQ | BPF_K, 0, 1, SYS_membarrier},
      {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ERRNO | EPERM},
      {BPF_RET | BPF_K, 0, 0, SECCOMP_RET_ALLOW},
  }};
  const sock_fprog filter{code.size(), code.data()};
  ASSERT_EQ(prctl(PR_SET_NO_NEW_PRIVS, 1, 0, 0, 0), 0);
  ASSERT_EQ(prctl(PR_SET_SECCOMP, SECCOMP_MODE_FILTER, &filter), 0);
}

// A pause that saw one of these moves half done would take the ring for dead.
void collect_beside_moves(Runtime& runtime) {
  std::atomic<int> rounds = 0;
  std::jthread mover([&](const std::stop_token& stop) {
    Ref<Node> cursor = make_ring(50);
    for (; !stop.stop_requested(); ++rounds) {
      cursor->right = std::move(cursor->left);
      cursor->left = std::move(cursor->right);
      cursor = cursor->left;
    }
    EXPECT_EQ(Counted::alive(), 50);
  });
  // Only a pause that finds the mover running calls membarrier, and so learns that it is refused.
  for (int collections = 0; collections < 500 || rounds < 100'000 || detail::has_process_barrier();
       ++collections) {
    ASSERT_EQ(runtime.collect().collected, 0U);
  }
  mover.request_stop();
  mover.join();
  runtime.collect();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Scheduling, NeedsNoMembarrier) {
  in_new_process([] {
    refuse_membarrier();
    Runtime runtime(options());
    collect_beside_moves(runtime);
    use_the_heap(runtime);
  });
}

TEST_P(Scheduling, GoesOnIfMembarrierIsRefusedLater) {
  in_new_process([] {
    Runtime runtime(options());
    refuse_membarrier();
    collect_beside_moves(runtime);
  });
}

TEST_P(Scheduling, ItsOwnThreadHasTheAffinityOfTheProcess) {
  in_new_process([] {
    cpu_set_t of_process;
    ASSERT_EQ(sched_getaffinity(0, sizeof of_process, &of_process), 0);
    const Runtime runtime(options());
    std::jthread([&] {
      cpu_set_t one{};
      CPU_SET(static_cast<std::size_t>(sched_getcpu()), &one);
      ASSERT_EQ(sched_setaffinity(0, sizeof one, &one), 0);
      while (running_threads().size() < 3) make_ring(1000);
      for (const std::string& id : running_threads()) {
        cpu_set_t cores;
        ASSERT_EQ(sched_getaffinity(std::stoi(id), sizeof cores, &cores), 0);
        EXPECT_TRUE(CPU_EQUAL(&cores, std::stoi(id) == gettid() ? &one : &of_process));
      }
    }).join();
  });
}

}  // namespace
}  // namespace ftgc::test
