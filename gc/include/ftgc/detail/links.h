// The two words before a tracked object in the single-lock modes. gc/heap/list_marks.h has the
// rest.
#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/space.h>

#include <cstdint>

namespace ftgc::detail {

// gc_next  bits 0-3: the Space. Bit 63: the header is not next to these links. The rest: a pointer
// gc_prev  a pointer; or, while the object is off its list for a test, its gc_refs
//
// Atomic and relaxed only because is_tracked may read gc_next without the lock.
struct alignas(16) Links {
  static constexpr std::uintptr_t kSpaceBits = 15;
  static constexpr std::uintptr_t kDisplacedBit = std::uintptr_t{1} << 63U;
  static constexpr std::uintptr_t kFlagBits = kSpaceBits | kDisplacedBit;

  [[nodiscard]] Links* next() const noexcept {
    return reinterpret_cast<Links*>(gc_next.load(relaxed) & ~kFlagBits);
  }
  [[gnu::always_inline]] void set_next(const Links* next) noexcept {
    gc_next.store(reinterpret_cast<std::uintptr_t>(next) | (gc_next.load(relaxed) & kFlagBits),
                  relaxed);
  }
  [[nodiscard]] Links* previous() const noexcept {
    return reinterpret_cast<Links*>(gc_prev.load(relaxed));
  }
  void set_previous(const Links* previous) noexcept {
    gc_prev.store(reinterpret_cast<std::uintptr_t>(previous), relaxed);
  }
  [[nodiscard]] Space space() const noexcept {
    return static_cast<Space>(gc_next.load(relaxed) & kSpaceBits);
  }
  [[gnu::always_inline]] void unlink() const noexcept {
    previous()->set_next(next());
    next()->set_previous(previous());
  }
  // For the head of a list. `flags` are those that the links are to have.
  [[gnu::always_inline]] void append(Links& links, std::uintptr_t flags) noexcept {
    Links* last = previous();
    links.gc_next.store(reinterpret_cast<std::uintptr_t>(this) | flags, relaxed);
    links.set_previous(last);
    last->set_next(&links);
    set_previous(&links);
  }

  Atomic<std::uintptr_t> gc_next;
  Atomic<std::uintptr_t> gc_prev;
};

}  // namespace ftgc::detail
