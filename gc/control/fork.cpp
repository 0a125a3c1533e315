// Every lock of the runtime is either held only by attached threads between safepoints, and so free
// in a pause, or is dealt with here.
#include "gc/control/fork.h"

#include <pthread.h>
#include <unistd.h>

#include "alloc/fatal.h"
#include "gc/control/collector.h"
#include "gc/heap/roots.h"
#include "gc/mutator/registry.h"
#include "threads/parking_lot.h"
#include "threads/sections.h"
#include "threads/single_lock.h"

namespace ftgc::detail {
namespace {

constinit bool was_outside = false;  // of the forking thread; only a stopper touches it

void before_fork() noexcept {
  Mutator& self = register_this_thread();
  const bool outside = self.presence() == Presence::outside;
  if (outside) self.set_presence(Presence::visiting);
  world.stop(self, /*fair=*/true);
  was_outside = outside;
  root_list.lock();
}

void in_parent() noexcept {
  const bool outside = was_outside;
  root_list.unlock();
  world.resume();
  if (outside) Mutator::current().leave_quietly();
}

void in_child() noexcept {
  Mutator& self = Mutator::current();
  self.system_id.store(static_cast<std::uint64_t>(gettid()));
  root_list.forget_other_threads();
  root_list.unlock();
  reset_parking_lot_in_child();
  release_vanished_sections(self);
  single_lock.reset_in_child(self.has_single_lock() ? &self : nullptr);
  Mutator::for_each([&](Mutator& thread) {
    if (&thread != &self) thread.forget_thread();
  });
  collector().reset_in_child(self);
  world.resume_in_child(self);
  if (was_outside) self.leave_quietly();
}

}  // namespace

void install_fork_handlers() noexcept {
  collector();  // or a child could find another thread half way through making it
  if (pthread_atfork(before_fork, in_parent, in_child) != 0) fatal("no memory for fork handlers");
}

}  // namespace ftgc::detail
