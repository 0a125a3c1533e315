#include "gc/mutator/registry.h"

#include <ftgc/detail/birth.h>
#include <ftgc/detail/sanitizers.h>
#include <ftgc/detail/shared_slot.h>
#include <pthread.h>
#include <sys/mman.h>

#include <algorithm>
#include <cstdlib>
#include <new>
#include <utility>

#include "alloc/fatal.h"
#include "gc/counts/count_tables.h"
#include "gc/mutator/scopes.h"
#include "gc/mutator/trim.h"
#include "gc/report/reporter.h"
#include "threads/system/process_barrier.h"
#include "threads/system/this_thread.h"

namespace ftgc::detail {
namespace {

constinit pthread_once_t once = PTHREAD_ONCE_INIT;
constinit pthread_key_t exit_key = 0;
FTGC_THREAD_LOCAL bool is_exiting = false;
FTGC_THREAD_LOCAL bool has_ended = false;
constinit LocalHeap no_heap;

void report_forsaken_collection(const Mutator& self) noexcept {
  reporter().report(Diagnostic::Kind::stalled, [&] {
    return describe(self) +
           " has ended with a fiber parked inside a collection, which can now never end. Finish "
           "each fiber before its thread";
  });
}

// Runs after the thread's C++ thread-locals are gone, which may hold Refs and Attach scopes. If a
// later destructor comes back to the runtime, the thread registers again, and this runs again.
void end_thread(void* /*record*/) noexcept {
  is_exiting = true;
  Visit::begin();
  Mutator& self = Mutator::current();
  // Any scope that is still open lies on a stack that is gone.
  self.sections.abandon();
  self.no_collect_depth = self.once_depth = this_thread_mutexes = 0;
  Mutator* chosen = &self;
  finalizer_thread.compare_exchange(chosen, nullptr);
  if (const auto before_end = std::exchange(self.before_end, nullptr)) before_end(self);
  end_all_scopes(self);
  // As does any host code that a fiber had parked.
  if (self.collecting) report_forsaken_collection(self);
  trim_before_sleeping(self);
  self.forget_host_code();
  self.cache.flush();
  if (self.heaps.has_lease()) note_heaps_left_behind(self);
  self.heaps.end_thread();
  self.forget_growth();
  self.go_out();
  self.is_background = false;
  world.end_visit();
  world.await_stopper();

  has_ended = true;
  world.open_inline_paths(kNobody, /*diverted=*/true);
  this_thread_heap = &no_heap;
  this_thread_requests = &kAlwaysRequested;
  this_thread_record = nullptr;
  give_up_count_table();
  self.in_use.store(false);
}

void retire_delegate() noexcept {
  if (is_traversing) return;
  const LastVisit visit;
  Delegate* other = delegate.load(relaxed);
  if (other != nullptr && !Mutator::current().is_background) other->retire();
}

// Its destructor runs when the thread returns or calls exit, before those of keys and statics.
struct ExitGuard {
  ~ExitGuard() {
    is_exiting = true;
    // A thread that returns has left all host code, so this one is inside exit.
    is_exiting_from_host_code =
        NoCancel::is_open() || is_traversing ||
        (Mutator::current_if_any() != nullptr && Mutator::current_if_any()->is_in_host_code());
    if (is_main_thread()) retire_delegate();
  }
};

// Several at once when there are many, since Linux allows a process only 65,530 mappings.
void add_records() noexcept {
  static constinit Atomic<std::size_t> total;  // relaxed: it only steers
  const std::size_t count = std::min<std::size_t>(total.load(relaxed) / 16 + 1, 64);
  constexpr std::size_t kStride = (sizeof(Mutator) + 127) / 128 * 128;  // no two share a line
  // Not from the host's allocator, which may be failing: dropping a Ref cannot throw.
  void* memory =
      mmap(nullptr, count * kStride, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (memory == MAP_FAILED) fatal("no memory for a thread's record");
  total.fetch_add(count, relaxed);
  // Records own blocks from malloc, which LeakSanitizer would otherwise take for lost.
  if (__lsan_register_root_region != nullptr) __lsan_register_root_region(memory, count * kStride);
  for (std::size_t index = 0; index < count; ++index) {
    world.add(*new (static_cast<char*>(memory) + index * kStride) Mutator);
  }
}

Mutator& take_record() noexcept {
  const auto takes = [](ThreadRecord& record) {
    return !record.in_use.load() && !record.in_use.exchange(true);
  };
  for (;; add_records()) {
    if (ThreadRecord* record = world.find(takes)) return static_cast<Mutator&>(*record);
  }
}

}  // namespace

FTGC_THREAD_LOCAL LocalHeap* this_thread_heap = &no_heap;
FTGC_THREAD_LOCAL NextObject this_thread_next_object{};

void retire_delegate_at_exit() noexcept {
  static constinit Atomic<bool> is_registered;
  if (!is_registered.exchange(true)) static_cast<void>(std::atexit(retire_delegate));
}

Mutator& register_new_thread() noexcept {
  pthread_once(&once, [] {
    if (pthread_key_create(&exit_key, end_thread) != 0) fatal("no thread-specific key is free");
    open_process_barrier();
  });
  Mutator& self = take_record();
  self.system_id.store(system_thread_id());
  self.thread_locals.store(&ftgc_detail_thread, relaxed);
  self.is_transient = has_ended;
  this_thread_record = &self;
  this_thread_heap = &self;
  this_thread_requests = &self.requests;
  if (pthread_setspecific(exit_key, &self) != 0) fatal("no memory for a thread-specific value");
  if (!is_exiting) {
    thread_local const ExitGuard guard;
  }
  return self;
}

void Visit::begin_slow() noexcept { register_this_thread().come_back(); }

void Visit::end_slow() noexcept {
  Mutator& self = Mutator::current();
  const bool leaves = self.is_transient && self.presence() == Presence::outside;
  if (leaves && self.state.load() == ThreadState::in) self.go_out();
  world.end_visit();
  if (leaves) world.await_stopper();
}

}  // namespace ftgc::detail
