#pragma once

#include <ftgc/events.h>

#include <cstdint>
#include <utility>

#include "alloc/heaps.h"
#include "gc/counts/owner.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/heap/accounts.h"
#include "gc/heap/chain.h"
#include "threads/qsbr.h"
#include "threads/world.h"

namespace ftgc::detail {

enum CollectorRequest : std::uint32_t {
  kMerge = kFirstFreeRequest,
  kCollect = kFirstFreeRequest << 1U,  // see whether a collection is due
  kTrim = kFirstFreeRequest << 2U,
  kForceQuiescence = kFirstFreeRequest << 3U,
};

// Why a thread takes part. While it is not `outside`, pauses wait for it.
enum class Presence : std::uint8_t {
  outside,
  visiting,  // for one operation of an unattached thread. Under the single lock it is a guest,
             // which does not hold the lock and so owns and destroys nothing
  attached,
};

// This thread is calling traverse functions in a pause: see TraversalScope.
extern FTGC_THREAD_LOCAL bool is_traversing;

// A thread, as the collector knows it. Others touch only its atomics, and the rest in a pause.
class Mutator final : public ThreadRecord, public LocalHeap {
 public:
  // For a thread that is known to have a record.
  static Mutator& current() noexcept { return *static_cast<Mutator*>(this_thread_record); }
  static Mutator* current_if_any() noexcept { return static_cast<Mutator*>(this_thread_record); }
  template <class Visit>
  static void for_each(Visit visit) {
    world.for_each([&](ThreadRecord& thread) { visit(static_cast<Mutator&>(thread)); });
  }

  [[nodiscard]] Presence presence() const noexcept { return presence_; }
  // Returns the former presence. On the way out it first destroys what others have handed over.
  Presence set_presence(Presence presence) noexcept;
  // Goes outside, and leaves it to other threads to destroy what has been handed over.
  void leave_quietly() noexcept;
  // Detaches and attaches again: it sits out a pause, yields the lock, and takes up a new mode.
  void reenter() noexcept;
  // The same, and tells listeners of all the time that it took.
  void sit_out(ThreadEvent::Kind why) noexcept;

  bool step_out() noexcept override;
  void step_in() noexcept override;

  [[nodiscard]] Owner* owner() const noexcept { return owner_; }
  [[nodiscard]] bool has_single_lock() const noexcept { return has_single_lock_; }
  [[nodiscard]] bool may_destroy() const noexcept { return owner_ != nullptr; }
  // Whether it may run finalizers and destructors that it did not itself bring about.
  [[nodiscard]] bool may_run_others_code() const noexcept {
    return may_collect_on_request() && sections == nullptr && locked_depth == 0;
  }
  [[nodiscard]] bool may_collect_on_request() const noexcept {
    return no_collect_depth == 0 && death_depth == 0 && !collecting;
  }
  // Puts off requests until rearm, which follows the end of whatever forbade them.
  void defer(std::uint32_t bits) noexcept {
    deferred |= bits;
    has_deferred_work = true;
  }
  void rearm() noexcept {
    if (deferred != 0 && may_run_others_code()) request(std::exchange(deferred, 0));
  }

  // After any pause: renews the copies in LocalHeap.
  void copy_heap_mode() noexcept;

  // For the next thread to use this record, in the child of a fork that its thread is not in.
  void forget_thread() noexcept;

  ThreadHeaps heaps;
  std::uint32_t deferred = 0;
  Chain dying;  // dead objects whose destruction would have nested too deeply
  std::uint32_t no_collect_depth = 0;
  std::uint32_t locked_depth = 0;
  bool owes_merge = false;  // it has queued or destroyed an object, so it must see to the queues
  bool collecting = false;  // it holds the collection lock
  RetiredList retired;
  Atomic<CountTable*> count_table;

 private:
  void enter(bool report_waits = true) noexcept;
  void leave() noexcept;
  void depart() noexcept;
  void take_ownership(Owner& owner) noexcept;

  Presence presence_ = Presence::outside;
  bool entered_ = false;
  bool has_single_lock_ = false;
  Owner* owner_ = nullptr;
  Owner own_;
};

}  // namespace ftgc::detail
