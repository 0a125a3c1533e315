#include "gc/mutator/registry.h"

#include <ftgc/detail/shared_slot.h>
#include <pthread.h>
#include <sys/mman.h>
#include <unistd.h>

#include <new>

#include "alloc/fatal.h"
#include "gc/control/collector.h"
#include "gc/control/fork.h"
#include "threads/sections.h"

namespace ftgc::detail {
namespace {

constinit pthread_once_t once = PTHREAD_ONCE_INIT;
constinit pthread_key_t exit_key = 0;
FTGC_THREAD_LOCAL bool has_ended_once = false;

// Runs after the thread's C++ thread-locals are gone, which may hold Refs and Attach scopes. If a
// later destructor comes back to the runtime, the thread registers again, and this runs again.
void end_thread(void* /*record*/) noexcept {
  Mutator& self = Mutator::current();
  note_thread_is_ending();
  has_ended_once = true;
  // Any scope that is still open lies on a stack that is gone.
  if (self.sections != nullptr) self.sections = nullptr;
  self.no_collect_depth = self.locked_depth = 0;
  if (collector().finalizers.chosen() == &self) collector().finalizers.unchoose();
  self.set_presence(Presence::visiting);
  self.cache.flush();
  self.heaps.abandon();
  self.set_presence(Presence::outside);

  this_thread_requests = &kAlwaysRequested;
  this_thread_record = nullptr;
  this_thread_counts = nullptr;
  self.in_use.store(false);
}

// Key destructors run in no promised order, and mimalloc's deletes the thread's heaps. Those of
// thread-locals all run before them.
struct HeapGuard {
  ~HeapGuard() {
    const Visit visit;
    note_thread_is_ending();
    Mutator::current().heaps.forget();
  }
};

Mutator& take_record() noexcept {
  Mutator* found = nullptr;
  Mutator::for_each([&](Mutator& record) {
    bool in_use = false;
    if (found == nullptr && !record.in_use.load() && record.in_use.compare_exchange(in_use, true)) {
      found = &record;
    }
  });
  if (found != nullptr) return *found;
  // Not from the host's allocator, which may be failing: dropping a Ref cannot throw.
  void* memory =
      mmap(nullptr, sizeof(Mutator), PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) fatal("no memory for a thread's record");
  auto* record = new (memory) Mutator;
  record->in_use.store(true);
  world.add(*record);
  return *record;
}

}  // namespace

Mutator& register_new_thread() noexcept {
  pthread_once(&once, [] {
    if (pthread_key_create(&exit_key, end_thread) != 0) fatal("no thread-specific key is free");
    install_fork_handlers();
  });
  Mutator& self = take_record();
  const pid_t id = gettid();
  self.system_id.store(static_cast<std::uint64_t>(id));
  this_thread_record = &self;
  this_thread_heap = &self;
  this_thread_requests = &self.requests;
  if (pthread_setspecific(exit_key, &self) != 0) fatal("no memory for a thread-specific value");
  // The main thread's thread-locals go at exit, and static destructors may still make objects.
  if (id != getpid() && !has_ended_once) {
    thread_local const HeapGuard guard;
  }
  return self;
}

}  // namespace ftgc::detail
