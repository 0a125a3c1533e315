// The deaths that a thread has begun and not ended, and how deep they may nest.
//
// Every stack is to have room for kSureDepth destructors. Nothing gives the size of a fiber's, so
// that is the limit there. On the thread's own stack, deaths nest until a quarter of it is left.
//
// A destructor may switch fibers, so open deaths need not lie on one stack or end in order. Each is
// known by its frame, and only those that the caller is inside count as enclosing it.
#pragma once

#include <absl/container/inlined_vector.h>
#include <ftgc/detail/local_heap.h>

#include <cstddef>
#include <cstdint>
#include <set>

#include "gc/support/discard_pages.h"
#include "threads/system/stacks.h"

namespace ftgc::detail {

inline constexpr const char* kFiberMoved =
    "a fiber moved to another thread inside a destructor or finalizer: pin it meanwhile";

class OpenDeaths {
 public:
  static constexpr std::size_t kSureDepth = 48;

  explicit OpenDeaths(DeathFrames& in_order) noexcept : in_order_(in_order) { forget(); }
  OpenDeaths(const OpenDeaths&) = delete;
  OpenDeaths& operator=(const OpenDeaths&) = delete;
  ~OpenDeaths() = default;

  [[nodiscard]] bool any() const noexcept { return depth() != 0 || !scattered_.empty(); }
  // Whether the caller is running on behalf of one.
  [[nodiscard]] bool enclose_caller() const noexcept { return any() && nearest_encloses_caller(); }
  // Whether the caller is inside the open death `outer`.
  [[nodiscard, gnu::always_inline]] bool is_inside(std::uintptr_t outer) const noexcept {
    return stack_.is_inside(outer);
  }
  // Whether one is open between `frame` and `outer`, which encloses it.
  [[nodiscard]] bool any_between(std::uintptr_t frame, std::uintptr_t outer) const noexcept;

  // For a death that has no room inline. False if it must be put off. One of the deaths that
  // enclose it will then end slowly, and find that it `ends_what_was_put_off`.
  [[nodiscard]] bool try_open(std::uintptr_t frame) noexcept;
  [[nodiscard]] bool ends_what_was_put_off(std::uintptr_t frame) const noexcept {
    return *in_order_.top != frame;
  }
  // The same, at any depth.
  void open(std::uintptr_t frame) noexcept;
  void close(std::uintptr_t frame) noexcept;

  // Sends the end of the last of them, if any is open, to the slow path.
  void end_cascade_slowly() noexcept {
    if (depth() != 0) storage_[1] |= kEndsSlowly;
  }
  // Sends a death to the slow path if it would be more than `levels` inside the newest.
  void allow_inline(std::size_t levels) noexcept;
  // Undoes that.
  void allow_usual_inline() noexcept;

  // For a thread that may now sleep: gives back the pages of its stack that a long chain has used.
  void release_deep_stack() noexcept;
  void forget() noexcept;

 private:
  // Added to a frame on the stack of frames, so that its death cannot end inline.
  static constexpr std::uintptr_t kEndsSlowly = 1;

  [[nodiscard]] std::size_t depth() const noexcept {
    return static_cast<std::size_t>(in_order_.top - storage_.data());
  }
  [[nodiscard]] std::uintptr_t nearest_above(std::uintptr_t frame) const noexcept;
  [[nodiscard]] bool nearest_encloses_caller() const noexcept;
  [[nodiscard]] bool seem_nested(std::uintptr_t frame) const noexcept;
  [[nodiscard]] std::size_t room_on_own_stack(std::uintptr_t frame) noexcept;
  [[nodiscard]] bool is_at_sure_depth(std::uintptr_t frame) noexcept;
  [[nodiscard]] bool try_grow(std::size_t levels) noexcept;
  void scatter() noexcept;

  // One of these two is empty. While fibers overlap, every death takes the slow path to the second.
  DeathFrames& in_order_;
  std::multiset<std::uintptr_t> scattered_;
  // Of the first. It begins with 0.
  absl::InlinedVector<std::uintptr_t, kSureDepth + 2, DiscardingAllocator<std::uintptr_t>> storage_;
  mutable CallStack stack_;
  std::uintptr_t deepest_ = UINTPTR_MAX;  // frame on the thread's own stack, since the last release
};

}  // namespace ftgc::detail
