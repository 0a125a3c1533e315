#include "threads/system/process_barrier.h"

#include <linux/membarrier.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include "threads/system/futex.h"
#include "threads/system/keep_errno.h"

namespace ftgc::detail {
namespace {

// Relaxed: a thread that still finds this set is covered by the stopper that has cleared it.
constinit Atomic<bool> is_allowed;

bool call_membarrier(int command) noexcept {
  const KeepErrno keep;
  return syscall(SYS_membarrier, command, 0, 0) == 0;
}

// For the one pause that finds the call refused, after threads have come to rely on it. Any
// interrupt is a barrier too. To unmap a page that is in use sends one to each x86 core that runs
// the process, and on any processor the scheduler's tick comes within 10 ms.
void interrupt_every_thread() noexcept {
  void* page = mmap(nullptr, 1, PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (page != MAP_FAILED) {
    *static_cast<volatile char*>(page) = 1;
    munmap(page, 1);
  }
  const Clock::time_point two_ticks = Clock::now() + std::chrono::milliseconds(20);
  while (Clock::now() < two_ticks) futex_wait(Atomic<std::uint32_t>(), 0, two_ticks);
}

}  // namespace

void open_process_barrier() noexcept {
  if (call_membarrier(MEMBARRIER_CMD_REGISTER_PRIVATE_EXPEDITED) &&
      call_membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) {
    is_allowed.store(true, relaxed);
  }
}

bool has_process_barrier() noexcept { return is_allowed.load(relaxed); }

void process_barrier() noexcept {
  if (!has_process_barrier() || call_membarrier(MEMBARRIER_CMD_PRIVATE_EXPEDITED)) return;
  is_allowed.store(false);
  interrupt_every_thread();
}

}  // namespace ftgc::detail
