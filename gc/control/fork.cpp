// Every lock of the runtime is either held only inside a Visit, and so free in a pause, or is dealt
// with here.
#include "gc/control/fork.h"

#include <pthread.h>

#include <algorithm>

#include "alloc/fatal.h"
#include "gc/control/collector.h"
#include "gc/counts/count_tables.h"
#include "gc/heap/hidden_types.h"
#include "gc/heap/roots.h"
#include "gc/mutator/registry.h"
#include "gc/mutator/trim.h"
#include "threads/parking_lot.h"
#include "threads/run_queue.h"
#include "threads/single_lock.h"
#include "threads/system/this_thread.h"

namespace ftgc::detail {
namespace {

// Only a stopper touches these.
constinit bool is_outermost_visit = false;
constinit Clock::time_point fork_requested;

void before_fork() noexcept {
  const bool is_outermost = !is_in_runtime();
  if (is_outermost) Visit::begin();
  Mutator& self = Mutator::current();
  // The child could never read the custom-traced objects of a thread that is late now. And it could
  // never take a lock that a destructor on the background thread holds.
  const auto must_wait = [] {
    const auto is_late_background = [](const ThreadRecord& record) {
      const auto& thread = static_cast<const Mutator&>(record);
      return thread.is_late() && thread.is_background;
    };
    return hidden_types.is_any_late() &&
           (heap_mode.has_custom_traced.load(relaxed) || world.find(is_late_background) != nullptr);
  };
  LateThreadWait late_threads(self, pacer::kLateThreadPatience, Clock::duration::max());
  Clock::time_point requested;
  for (bool may_wait = !self.has_single_lock();; may_wait = late_threads.await()) {
    requested = world.stop(self, /*fair=*/true, Grace::for_attached_threads);
    self.end_lateness();
    if (!may_wait || !must_wait()) break;
    world.resume(self);
  }
  await_trimming_threads();
  fork_requested = requested;
  is_outermost_visit = is_outermost;
  root_list.lock();
}

void end_visit(bool is_outermost) noexcept {
  Mutator::current().come_back();
  if (is_outermost) Visit::end();
}

void in_parent() noexcept {
  const bool is_outermost = is_outermost_visit;
  root_list.unlock();
  pauses_outside_collections.add(Clock::now() - fork_requested);
  world.resume(Mutator::current());
  end_visit(is_outermost);
}

void in_child() noexcept {
  Mutator& self = Mutator::current();
  self.system_id.store(system_thread_id());
  root_list.forget_other_threads();
  root_list.unlock();
  reset_parking_lot_in_child();
  run_queue.reset_in_child();
  forget_count_tables_in_child();
  hidden_types.reset_in_child();
  single_lock.reset_in_child(self.has_single_lock() ? &self : nullptr);
  Mutator::for_each([&](Mutator& thread) {
    if (&thread != &self) thread.forget_thread();
  });
  collector().reset_in_child(self);
  world.resume_in_child(self);
  end_visit(is_outermost_visit);
}

}  // namespace

void install_fork_handlers() noexcept {
  static constinit pthread_once_t once = PTHREAD_ONCE_INIT;
  pthread_once(&once, [] {
    if (pthread_atfork(before_fork, in_parent, in_child) != 0) fatal("no memory for fork handlers");
  });
}

}  // namespace ftgc::detail
