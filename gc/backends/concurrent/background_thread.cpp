#include "gc/backends/concurrent/background_thread.h"

#include <absl/cleanup/cleanup.h>

#include "alloc/arena.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/scopes.h"
#include "gc/report/reporter.h"
#include "threads/signals.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {

void BackgroundThread::start(bool runs_host_code) noexcept {
  if (exists() || stopped_.load() || !has_memory_for_a_thread()) return;
  runs_host_code_ = runs_host_code;
  const SignalsBlocked blocked;
  const auto main = [](void* self) -> void* {
    static_cast<BackgroundThread*>(self)->run();
    return nullptr;
  };
  exists_.store(pthread_create(&thread_, nullptr, main, this) == 0);
}

void BackgroundThread::stop() noexcept {
  stopped_.store(true);
  if (!exists_.exchange(false)) return;
  signal_.notify();
  const WaitScope waiting;
  pthread_join(thread_, nullptr);
}

void BackgroundThread::forget_in_child() noexcept {
  stopped_.store(true);
  exists_.store(false);
}

void BackgroundThread::wake() noexcept {
  awake_.store(true);
  signal_.notify();
}

void BackgroundThread::run() noexcept {
  pthread_setname_np(pthread_self(), "ftgc-scan");
  Mutator& self = register_this_thread();
  is_background_thread = true;
  is_hidden_from_listeners = !runs_host_code_;
  // It then leaves to others the objects whose last reference a merge would drop.
  self.no_collect_depth = runs_host_code_ ? 0 : 1;
  const absl::Cleanup for_the_records_next_thread = [&self] { self.no_collect_depth = 0; };
  for (;;) {
    signal_.wait([this] { return awake_.load() || stopped_.load(); },
                 std::exchange(alarm_, kNever));
    if (stopped_.load()) return;
    awake_.store(true);
    const ScopeId attached = self.open_scope(Presence::attached);
    while (!stopped_.load() && work_(self)) answer_requests(self);
    // Work that arrives from here on wakes it again. This last look is for what came just before.
    awake_.store(false);
    if (!stopped_.load() && work_(self)) awake_.store(true);
    end_scope(self, attached);
  }
}

}  // namespace ftgc::detail
