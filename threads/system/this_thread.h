// A thread as the system, and so a debugger or a profiler, knows it.
#pragma once

#include <pthread.h>
#include <unistd.h>

#include <cstdint>
#include <span>

namespace ftgc::detail {

inline std::uint64_t system_thread_id() noexcept { return static_cast<std::uint64_t>(gettid()); }

inline bool is_main_thread() noexcept { return gettid() == getpid(); }

inline void name_this_thread(const char* name) noexcept {
  pthread_setname_np(pthread_self(), name);
}

// False if it does not fit, with the zero that ends it.
inline bool read_name_of_this_thread(std::span<char> name) noexcept {
  return pthread_getname_np(pthread_self(), name.data(), name.size()) == 0;
}

}  // namespace ftgc::detail
