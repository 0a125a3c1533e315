#pragma once

#include <absl/container/inlined_vector.h>
#include <ftgc/detail/atomic.h>
#include <ftgc/detail/poll.h>

#include <algorithm>
#include <cstdint>

namespace ftgc::detail {

// The high bits of a ScopeId are its thread's.
class ScopeIds {
 public:
  static ScopeId next() noexcept {
    // Relaxed: the number only has to differ from those of other threads.
    if (last_ == 0) last_ = (threads_.fetch_add(1, relaxed) % kThreads + 1) << kThreadShift;
    last_ = (last_ & ~kSerialBits) | ((last_ + 1) & kSerialBits);
    return last_;
  }
  static bool is_this_threads(ScopeId id) noexcept { return (id ^ last_) <= kSerialBits; }

 private:
  static constexpr unsigned kThreadShift = 44;
  static constexpr ScopeId kSerialBits = (ScopeId{1} << kThreadShift) - 1;
  static constexpr ScopeId kThreads = (ScopeId{1} << (64 - kThreadShift)) - 1;

  static inline constinit Atomic<ScopeId> threads_;
  static inline FTGC_THREAD_LOCAL ScopeId last_ = 0;
};

// A thread's open scopes of one kind, newest last. A scope that repeats the newest shares its
// entry. Scopes have nobody to throw to, so a failure to grow past the inline entries ends the
// process.
template <class Entry>
class ScopeStack : public absl::InlinedVector<Entry, 16> {
 public:
  // Null if it is not open.
  Entry* find(ScopeId id) noexcept {
    for (Entry* entry = this->end(); entry != this->begin();) {
      if ((--entry)->id == id) return entry;
    }
    return nullptr;
  }
  void remove(Entry* entry) noexcept {
    std::copy(entry + 1, this->end(), entry);
    this->pop_back();
  }
  void make_newest(Entry* entry) noexcept { std::rotate(entry, entry + 1, this->end()); }
};

}  // namespace ftgc::detail
