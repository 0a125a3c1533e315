// Owners, and the objects that other threads have disowned. gc/counts/shared_count.h names the
// invariants.
//
// ob_tid names an Owner, not a thread. The thread that holds the Owner counts its objects inline.
// While none does, as when that thread is detached or has ended, any thread may merge their counts.
//
// A holder may be half way through a count for any length of time, so no other thread can merge
// then. Instead it *disowns* the object: it replaces ob_tid, and puts the object on the Owner's
// list. The local count can then change only by a count that had begun. If that count is the last
// drop, no other thread sees the sum reach zero. So the holder's drop floor is raised, and after
// its next drop it merges all that is on the list.
//
// A drop stores its count and then reads the floor, with no fence. So a process-wide barrier
// follows the raising. The floor then stays raised for a while, and each drop at it has a fence of
// its own.
#pragma once

#include <ftgc/detail/header.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "alloc/test_hooks.h"
#include "gc/heap/chain.h"
#include "threads/spin_lock.h"
#include "threads/thread_record.h"

namespace ftgc::detail {

// The host decides how long a list grows, so a thread answers pauses after each so many objects.
inline constexpr std::size_t kMergedAtOnce = 256;

// All of it but has_disowned is for threads that are in a Visit.
class alignas(64) Owner {
 public:
  constexpr Owner() noexcept : disowned_() {}
  ~Owner() {}  // NOLINT(*-use-equals-default): threads may use the list while the process exits
  Owner(const Owner&) = delete;
  Owner& operator=(const Owner&) = delete;

  [[nodiscard]] std::uintptr_t id() const noexcept {
    return reinterpret_cast<std::uintptr_t>(this) | 1U;
  }
  static Owner& named_by(std::uintptr_t tid) noexcept;
  // Relaxed: it is asked by the holder, or in a pause.
  [[nodiscard]] ThreadRecord* holder() const noexcept { return holder_.load(relaxed); }
  void hold(ThreadRecord& self) noexcept;
  // The holder is in no count.
  void release() noexcept;

  // Merges some of the list, and says whether there is more. It adds to `dead` each object that had
  // no reference left. It is for the holder, or for any thread if there is none.
  bool merge_some(Chain& dead) noexcept;
  // It is seq_cst, so either a holder that has fenced its drop sees the object listed, or the
  // thread that listed it sees that drop.
  [[nodiscard]] bool has_disowned() const noexcept { return has_disowned_.load(); }
  // For the holder, which is in no count. It does nothing unless the list is empty.
  void lower_floor() noexcept;

  // In a pause: whether it may write the local count of an object that has an owner.
  static bool is_at_rest(const Header* object) noexcept {
    const std::uintptr_t tid = object->ob_tid.load(relaxed);
    const ThreadRecord* holder = is_owner_id(tid) ? named_by(tid).holder() : nullptr;
    // Acquire pairs with the store by which the thread says so, after its last count.
    return is_owner_id(tid) && (holder == nullptr || !holder->may_be_counting.load(acquire));
  }

  // For the holder, which has no reference to the object. False if it is not, or no longer, the
  // object's owner.
  static bool try_retain_inline(Header* object) noexcept;

  // DISOWN, for a thread whose reference the shared count does not cover. The caller must try again
  // if it has not been dropped, and destroy the object if it was the last.
  enum class Drop : std::uint8_t { not_dropped, dropped, was_last };
  static Drop drop_locally_counted(Header* object) noexcept;
  // Ends the owner's inline counting of an object, to which the caller has a reference.
  static void disown(Header* object) noexcept;
  // For garbage, or for the owner whose local count has reached zero: leaves it on no list, and
  // with no owner. Its counts stay as they are, unless they were being merged.
  static void forget(Header* object) noexcept;

 private:
  template <class Work>
  static bool with_owner_of(Header* object, Work work) noexcept;

  // With the lock.
  bool may_merge() const noexcept;
  bool try_take_away(Header* object) noexcept;
  bool merge(Header* object) noexcept;
  bool may_be_retaining(const Header* object, std::int64_t shared) noexcept;
  bool try_claim(Header* object, std::int64_t& shared, std::int64_t references) noexcept;
  void list(Header* object) noexcept;
  void unlist(Header* object) noexcept;
  void set_place(Header* object, std::size_t place) const noexcept;

  SpinLock lock_;
  Atomic<ThreadRecord*> holder_;
  Atomic<bool> has_disowned_;
  bool is_floor_raised_ = false;  // and each drop that had missed that is visible
  union {
    std::vector<Header*> disowned_;
  };
  // A hazard pointer, for try_retain_inline. It needs no fence until another thread first reads it.
  Atomic<const Header*> retaining_;
  Atomic<bool> is_hazard_read_;
};

// Under the single lock, the Owner of all attached threads.
inline constinit Owner single_owner;

// A disowned object's ob_tid has kDisownedTag, its Owner's address, and the low bits of its place.
inline constexpr std::uintptr_t kDisownedTag = 2;
inline constexpr unsigned kPlaceShift = 44;
inline constexpr unsigned kOwnerShift = 4;

inline Owner& Owner::named_by(std::uintptr_t tid) noexcept {
  constexpr std::uintptr_t kOwnerBits = (std::uintptr_t{1} << kPlaceShift) - 1 - kDisownedTag;
  return *reinterpret_cast<Owner*>(is_owner_id(tid) ? tid - 1 : (tid & kOwnerBits) << kOwnerShift);
}

inline bool Owner::try_retain_inline(Header* object) noexcept {
  const std::uintptr_t id = ftgc_detail_owner_id();
  if (object->ob_tid.load(relaxed) != id) return false;
  Owner& self = named_by(id);
  self.retaining_.store(object, relaxed);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  if (self.is_hazard_read_.load(relaxed)) self.retaining_.store(object);
  // A disowning comes either before this load, or after the store above.
  const bool is_owner = object->ob_tid.load() == id;
  yield_point("owner.retain");
  const bool has_counted = is_owner && ftgc_detail_count_up(object->ob_ref_local.address());
  self.retaining_.store(nullptr, detail::release);
  return has_counted;
}

// Sends this thread's next drop to its slow path, or undoes that.
void set_drop_floor(InlineState& state, bool is_raised) noexcept;

}  // namespace ftgc::detail
