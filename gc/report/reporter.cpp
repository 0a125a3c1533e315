#include "gc/report/reporter.h"

#include <cstdio>
#include <utility>

#include "gc/heap/edges.h"
#include "gc/support/immortal_instance.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

Reporter& reporter() noexcept { return immortal_instance<Reporter>(); }

void Reporter::open(std::function<void(const Diagnostic&)> hook) noexcept {
  hook_ = std::move(hook);
  hook_is_open_.store(hook_ != nullptr);
}

void Reporter::close_hook() noexcept {
  hook_is_open_.store(false);
  spin_until([this] { return hook_calls_.load() == 0; }, Clock::duration::max());
  hook_ = nullptr;
}

void Reporter::close() noexcept {
  close_hook();
  Listeners old;
  const std::lock_guard lock(listeners_mutex_);
  old = replace_listeners(nullptr);
}

void Reporter::abandon() noexcept {
  hook_is_open_.store(false);
  has_listeners_.store(false, relaxed);
}

void Reporter::reset_in_child() noexcept { hook_calls_.store(0); }

void Reporter::report(Diagnostic::Kind kind, absl::FunctionRef<std::string()> message,
                      std::exception_ptr exception) noexcept {
  const NoCancel no_cancel;
  Diagnostic diagnostic{.kind = kind, .message = {}, .exception = std::move(exception)};
  try {
    diagnostic.message = message();
  } catch (const std::bad_alloc&) {
    diagnostic.message = "out of memory";  // short enough to need none
  }
  hook_calls_.fetch_add(1);
  bool delivered = false;
  if (hook_is_open_.load()) {
    try {
      hook_(diagnostic);
      delivered = true;
    } catch (...) {
      std::fputs("ftgc: on_diagnostic threw while it was given the next line\n", stderr);
    }
  }
  hook_calls_.fetch_sub(1);
  if (!delivered) std::fprintf(stderr, "ftgc: %s\n", diagnostic.message.c_str());
}

Listeners Reporter::replace_listeners(Listeners listeners) noexcept {
  has_listeners_.store(listeners != nullptr && !listeners->empty(), relaxed);
  return std::exchange(listeners_, std::move(listeners));
}

void Reporter::add_listener(std::shared_ptr<Listener> listener) {
  const std::lock_guard lock(listeners_mutex_);
  auto list = listeners_ != nullptr ? *listeners_ : std::vector<std::shared_ptr<Listener>>();
  list.push_back(std::move(listener));
  replace_listeners(std::make_shared<const decltype(list)>(std::move(list)));
}

void Reporter::remove_listener(const std::shared_ptr<Listener>& listener) {
  const std::lock_guard lock(listeners_mutex_);
  if (listeners_ == nullptr) return;
  auto list = *listeners_;
  std::erase(list, listener);
  replace_listeners(std::make_shared<const decltype(list)>(std::move(list)));
}

Listeners Reporter::listeners() noexcept {
  if (!has_listeners()) return nullptr;
  const std::lock_guard lock(listeners_mutex_);
  return listeners_;
}

void report_host_exception(std::string_view role, std::string_view name) noexcept {
  reporter().report(
      Diagnostic::Kind::host_exception,
      [&] {
        return std::string(role) + " " + std::string(name) + " threw: " + current_exception_text();
      },
      std::current_exception());
}

void report_thread_event(ThreadEvent::Kind kind, Clock::time_point start) noexcept {
  if (reporter().has_listeners()) report_thread_event({kind, 0, start, Clock::now()});
}

void report_thread_event(ThreadEvent event) noexcept {
  if (is_hidden_from_listeners) return;
  event.thread = this_thread_record->system_id.load();
  tell(reporter().listeners(), [&](Listener& listener) { listener.on_thread_event(event); });
}

}  // namespace ftgc::detail
