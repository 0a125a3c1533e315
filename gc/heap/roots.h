#pragma once

#include <ftgc/detail/root_link.h>

#include <cstddef>
#include <mutex>

namespace ftgc::detail {

// Every ftgc::Root of the process. Its lock is never held across a safepoint.
class RootList {
 public:
  void add(RootLink& root) noexcept;
  void remove(RootLink& root) noexcept;

  // Outside a pause a target may be dead already.
  template <class Visit>
  void for_each_target(Visit visit) {
    const std::lock_guard guard(mutex_);
    for (const RootLink* root = first_; root != nullptr; root = root->next_) {
      if (Header* target = root->slot.load(relaxed)) visit(target);
    }
  }

  // The same for up to `most` of the roots behind `cursor`, which then moves past them. A new
  // RootLink has all the others behind it. False if none is left.
  template <class Visit>
  bool advance(RootLink& cursor, std::size_t most, Visit visit) {
    const std::lock_guard guard(mutex_);
    if (cursor.thread_ == nullptr) return false;
    RootLink* last = &cursor;
    for (; most != 0 && last->next_ != nullptr; --most) {
      last = last->next_;
      if (Header* target = last->slot.load(relaxed)) visit(target);
    }
    if (last != &cursor) move_behind(cursor, *last);
    return cursor.next_ != nullptr;
  }

  // Around fork, since threads that no pause waits for also take the lock.
  void lock() noexcept { mutex_.lock(); }
  void unlock() noexcept { mutex_.unlock(); }
  // The stacks of threads that a child does not have are reused, so their Roots become plain Refs.
  void forget_other_threads() noexcept;

 private:
  void unlink(RootLink& root) noexcept;
  void move_behind(RootLink& root, RootLink& other) noexcept;

  std::mutex mutex_;
  RootLink* first_ = nullptr;
};
inline constinit RootList root_list;

}  // namespace ftgc::detail
