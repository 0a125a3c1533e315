// Every lock of the runtime is either held only by attached threads between safepoints, and so free
// in a pause, or is dealt with here.
#include "gc/control/fork.h"

#include <pthread.h>
#include <unistd.h>

#include <algorithm>

#include "alloc/fatal.h"
#include "gc/control/collector.h"
#include "gc/heap/roots.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/trim.h"
#include "threads/parking_lot.h"
#include "threads/safepoint_hold.h"
#include "threads/single_lock.h"

namespace ftgc::detail {
namespace {

// Only a stopper touches these.
constinit ScopeId forking_scope = 0;
constinit Clock::time_point fork_requested;

void before_fork() noexcept {
  Mutator& self = register_this_thread();
  const ScopeId scope = self.open_scope(std::max(self.presence(), Presence::visiting));
  const Clock::time_point requested = world.stop(self, /*fair=*/true);
  await_trimming_threads();
  fork_requested = requested;
  forking_scope = scope;
  root_list.lock();
}

void in_parent() noexcept {
  const ScopeId scope = forking_scope;
  root_list.unlock();
  pauses_outside_collections.add(Clock::now() - fork_requested);
  world.resume();
  Mutator::current().close_scope(scope);
}

void in_child() noexcept {
  Mutator& self = Mutator::current();
  self.system_id.store(static_cast<std::uint64_t>(gettid()));
  root_list.forget_other_threads();
  root_list.unlock();
  reset_parking_lot_in_child();
  safepoint_hold.reset_in_child();

  single_lock.reset_in_child(self.has_single_lock() ? &self : nullptr);
  Mutator::for_each([&](Mutator& thread) {
    if (&thread != &self) thread.forget_thread();
  });
  collector().reset_in_child(self);
  world.resume_in_child(self);
  self.close_scope(forking_scope);
}

}  // namespace

void install_fork_handlers() noexcept {
  static constinit pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    if (pthread_atfork(before_fork, in_parent, in_child) != 0) fatal("no memory for fork handlers");
  });
}

}  // namespace ftgc::detail
