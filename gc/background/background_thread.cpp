#include "gc/background/background_thread.h"

#include <absl/cleanup/cleanup.h>
#include <memory>

#include "alloc/arena.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/scopes.h"
#include "gc/report/reporter.h"
#include "threads/system/scheduling.h"
#include "threads/system/signals.h"
#include "threads/system/this_thread.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {

bool BackgroundThread::is_needed_anew() const noexcept {
  return !stopped_.load() &&
         (!exists() || (has_low_priority_.load() && !Mutator::current().has_low_priority.load()));
}

void BackgroundThread::start(bool runs_host_code) noexcept {
  if (!is_needed_anew()) return;
  const std::lock_guard lock(mutex_);
  if (!is_needed_anew() || replaced_ || !has_memory_for_a_thread()) return;
  const SignalsBlocked blocked;
  const ProcessScheduling scheduling;
  const auto main = [](void* self) -> void* {
    static_cast<BackgroundThread*>(self)->run();
    return nullptr;
  };
  pthread_t thread{};
  if (pthread_create(&thread, nullptr, main, this) != 0) return;
  if (exists()) replaced_ = thread_;
  thread_ = thread;
  runs_host_code_ = runs_host_code;
  has_low_priority_.store(has_low_priority());
  generation_.fetch_add(1);
  awake_.store(true);
  exists_.store(true);
  retire_delegate_at_exit();
  signal_.notify();
}

void BackgroundThread::stop() noexcept {
  {
    const std::lock_guard lock(mutex_);
    stopped_.store(true);
  }
  if (!exists_.exchange(false)) return;
  signal_.notify();
  const WaitScope waiting;
  pthread_join(thread_, nullptr);
}

void BackgroundThread::retire(bool (*is_worth_waiting)()) noexcept {
  stopped_.store(true);
  wait_until([=, this] { return !is_working_.load() || !is_worth_waiting(); });
}

void BackgroundThread::forget_in_child() noexcept {
  is_working_.store(false);
  std::construct_at(&mutex_);
  std::construct_at(&signal_);
  replaced_.reset();
  alarm_ = kNever;
  generation_.fetch_add(1);
  exists_.store(false);
}

void BackgroundThread::wake() noexcept {
  if (!awake_.load()) awake_.store(true);
  signal_.notify();
}

void BackgroundThread::run() noexcept {
  name_this_thread("ftgc-collect");
  std::unique_lock lock(mutex_);
  const std::uint32_t generation = generation_.load();
  const bool runs_host_code = runs_host_code_;
  const std::optional<pthread_t> replaced = replaced_;
  if (pthread_equal(thread_, pthread_self()) == 0) return;  // it was replaced before it ran
  lock.unlock();
  if (replaced) pthread_join(*replaced, nullptr);

  Mutator& self = register_this_thread();
  self.is_background = true;
  is_hidden_from_listeners = !runs_host_code;
  self.no_collect_depth = runs_host_code ? 0 : 1;
  const auto must_end = [&] { return stopped_.load() || generation_.load() != generation; };
  for (;;) {
    signal_.wait([&] { return awake_.load() || must_end(); }, std::exchange(alarm_, kNever));
    // Either `retire` sees this, or the thread sees that it must end.
    is_working_.store(true);
    const absl::Cleanup at_rest = [this] { is_working_.store(false); };
    if (must_end()) return;
    awake_.store(true);
    const LastVisit visit;
    const ScopeId attached = self.open_scope(Presence::attached);
    while (!must_end() && work_(self)) answer_requests(self);
    // Work that arrives from here on wakes it again. This last look is for what came just before.
    awake_.store(false);
    if (must_end() || work_(self)) awake_.store(true);
    end_scope(self, attached);
  }
}

}  // namespace ftgc::detail
