#pragma once

#include <ftgc/detail/root_link.h>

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

  // Around fork, since threads that no pause waits for also take the lock.
  void lock() noexcept { mutex_.lock(); }
  void unlock() noexcept { mutex_.unlock(); }
  // The stacks of threads that a child does not have are reused, so their Roots become plain Refs.
  void forget_other_threads() noexcept;

 private:
  void unlink(RootLink& root) noexcept;

  std::mutex mutex_;
  RootLink* first_ = nullptr;
};
inline constinit RootList root_list;

}  // namespace ftgc::detail
