// The way out to the host's diagnostic hook and listeners.
#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/error.h>
#include <ftgc/events.h>

#include <exception>
#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <vector>

#include "threads/system/cancellation.h"
#include "threads/system/futex.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

using Listeners = std::shared_ptr<const std::vector<std::shared_ptr<Listener>>>;

class Reporter {
 public:
  void open(std::function<void(const Diagnostic&)> hook) noexcept;
  // Waits for calls of the hook that are under way. Later diagnostics go to stderr.
  void close_hook() noexcept;
  // The same, and drops the listeners.
  void close() noexcept;
  // The same as the process exits, perhaps from inside the hook: it waits for nothing.
  void abandon() noexcept;
  void reset_in_child() noexcept;

  // `message` may throw std::bad_alloc; a shorter one is sent then.
  void report(Diagnostic::Kind kind, absl::FunctionRef<std::string()> message,
              std::exception_ptr exception = nullptr) noexcept;

  // These four are for threads that a pause waits for.
  void add_listener(std::shared_ptr<Listener> listener);
  void remove_listener(const std::shared_ptr<Listener>& listener);
  // May be null.
  [[nodiscard]] Listeners listeners() noexcept;
  [[nodiscard]] bool has_listeners() const noexcept { return has_listeners_.load(relaxed); }

 private:
  // Returns the old list, for the caller to drop once it has unlocked.
  Listeners replace_listeners(Listeners listeners) noexcept;

  std::function<void(const Diagnostic&)> hook_;
  Atomic<bool> hook_is_open_;
  Atomic<std::uint32_t> hook_calls_;
  std::mutex listeners_mutex_;
  Listeners listeners_;
  Atomic<bool> has_listeners_;  // relaxed: it only saves taking the lock
};
Reporter& reporter() noexcept;

void report_host_exception(std::string_view role, std::string_view name) noexcept;

// Runs host code, and turns what it throws into a Diagnostic.
template <class Call>
void call_host(std::string_view role, std::string_view name, Call call) noexcept {
  const NoCancel no_cancel;
  try {
    const HostCall host_call;
    call();
  } catch (...) {
    report_host_exception(role, name);
  }
}

template <class Call>
void tell(const Listeners& listeners, Call call) noexcept {
  if (listeners == nullptr) return;
  for (const auto& listener : *listeners) call_host("a", "Listener", [&] { call(*listener); });
}

// This thread is the runtime's own, and is to call none of the host's listeners.
inline FTGC_THREAD_LOCAL bool is_hidden_from_listeners = false;

// Tells listeners how this thread has spent the time since `start`.
void report_thread_event(ThreadEvent::Kind kind, Clock::time_point start) noexcept;

// The same for an event that has ended.
void report_thread_event(ThreadEvent event) noexcept;

// The same for the time from its construction to its destruction.
class ThreadEventScope {
 public:
  explicit ThreadEventScope(ThreadEvent::Kind kind) noexcept
      : kind_(kind), start_(reporter().has_listeners() ? Clock::now() : kNever) {}
  ~ThreadEventScope() {
    if (start_ != kNever) report_thread_event(kind_, start_);
  }
  ThreadEventScope(const ThreadEventScope&) = delete;
  ThreadEventScope& operator=(const ThreadEventScope&) = delete;

 private:
  ThreadEvent::Kind kind_;
  Clock::time_point start_;
};

}  // namespace ftgc::detail
