// Critical sections. A thread waits for a section's mutexes only in address order, and while it
// holds no other section, so sections cannot deadlock.
#pragma once

#include <ftgc/detail/byte_mutex.h>

#include <cstdint>

#include "threads/scope_stack.h"

namespace ftgc::detail {

// One thread's. Whenever it runs host code, it holds the newest, unless that one is dormant.
class Sections {
 public:
  // The two mutexes may be the same. `scope` is only ever shown to seems_local_of_a_caller.
  ScopeId begin(ByteMutex& one, ByteMutex& other, const void* scope) noexcept;
  // False if it was not held, as can be only if it ends out of order.
  bool end(ScopeId id) noexcept;

  [[nodiscard]] bool any() const noexcept { return !open_.empty(); }
  [[nodiscard]] bool is_inside_one() const noexcept {
    return !open_.empty() && open_.back().dormant_for == 0;
  }
  [[nodiscard]] const void* newest_scope() const noexcept { return open_.back().scope; }

  // Calls visit(const ByteMutex&) for each mutex of each open section, held or not.
  template <class Visit>
  void for_each_mutex(Visit visit) const noexcept {
    for (const Section& section : open_) section.for_each_mutex(visit);
  }

  // Around a wait.
  void let_go() noexcept;
  void take_again() noexcept;
  // Around a Detach, inside which the thread may attach and begin others.
  void make_dormant(ScopeId detach) noexcept;
  void wake(ScopeId detach) noexcept;

  // For a thread that has ended with sections open.
  void abandon() noexcept;
  // In the child of a fork: first for each thread that it lacks, and then for its own.
  void forget_in_child() noexcept;
  void keep_in_child() noexcept;

 private:
  enum class Hold : std::uint8_t { none, acquiring, held };
  struct Section {
    template <class Visit>
    void for_each_mutex(Visit visit) const noexcept {
      visit(*first);
      if (second != nullptr) visit(*second);
    }
    [[nodiscard]] bool covers(const ByteMutex& mutex) const noexcept;
    bool try_lock() noexcept;
    void unlock() noexcept;

    ScopeId id;
    ByteMutex* first;   // the lower address of the two
    ByteMutex* second;  // null for a section on one object
    const void* scope;
    ScopeId dormant_for = 0;
    std::uint32_t scopes = 1;
    Hold hold = Hold::none;
  };

  ScopeStack<Section> open_;
};

}  // namespace ftgc::detail
