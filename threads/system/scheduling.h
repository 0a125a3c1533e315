// Priority and affinity. On Linux each thread has its own, and a new thread inherits them.
#pragma once

#include <sched.h>

#include <chrono>
#include <cstdint>

namespace ftgc::detail {

// Takes those of the main thread for the process's, until the next call.
void note_process_scheduling() noexcept;

// How many cores the process may use.
unsigned process_cores() noexcept;

// Whether this thread's priority is below the process's. Others may then keep it from a core for
// hundreds of milliseconds. It costs two system calls.
bool has_low_priority() noexcept;

// Whether that thread of this process is running, or waits only for a core. False if /proc does not
// say. It costs some microseconds.
bool is_runnable(std::uint64_t thread_id) noexcept;

// How long that thread of this process has run for. Zero if it has ended.
std::chrono::nanoseconds processor_time_of(std::uint64_t thread_id) noexcept;

// Threads that start while one lives have the process's affinity and priority. An unprivileged
// thread may be unable to raise its priority again, and then they inherit the low one.
class ProcessScheduling {
 public:
  ProcessScheduling() noexcept;
  ~ProcessScheduling();
  ProcessScheduling(const ProcessScheduling&) = delete;
  ProcessScheduling& operator=(const ProcessScheduling&) = delete;

  struct Settings {
    cpu_set_t cores;
    int policy;
    sched_param parameters;
    int nice;
  };

 private:
  Settings own_;
  Settings lent_;
};

}  // namespace ftgc::detail
