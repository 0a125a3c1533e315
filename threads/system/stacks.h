// Telling stacks apart. A host may run many fibers on one thread, and park one inside a destructor
// or a scope, so what a thread has begun need not enclose what it is doing now.
//
// Addresses alone cannot tell, since fibers' stacks may lie side by side, or inside the thread's
// own. So this asks the unwinder, and remembers its answers. A *frame* is the value of this_frame()
// in a function that has not returned.
#pragma once

#include <ftgc/detail/poll.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <optional>
#include <unordered_map>
#include <vector>

namespace ftgc::detail {

// Each thread has one of its own.
class CallStack {
 public:
  struct Bounds {
    [[nodiscard]] bool contain(std::uintptr_t address) const noexcept {
      return address - start < end - start;
    }
    std::uintptr_t start = 0;
    std::uintptr_t end = 0;
  };
  // The memory of the thread's own stack, in which a fiber's stack may also lie. It is empty if the
  // system does not say.
  static Bounds own_memory() noexcept;

  // Whether the function with the frame `outer` has called the caller, directly or not.
  [[gnu::always_inline]] bool is_inside(std::uintptr_t outer) noexcept {
    const std::uintptr_t here = this_frame();
    if (outer < here) return false;
    Extent& known = extent_for(outer);
    if (known.frame == outer && here >= known.lowest_inside) return true;
    if (known.frame == outer && here <= known.highest_outside) return false;
    return unwind_to(outer, here, known);
  }

  // Call it before the function with that frame returns, if `is_inside` has said no of it. A larger
  // stack may later take the place of its own.
  void forget_outside(std::uintptr_t outer) noexcept { extent_for(outer).highest_outside = 0; }

  // Whether the caller, and `outer`, are on the thread's own stack. The answer is remembered for
  // `outer`, so the further out that is, the more seldom the stack is unwound.
  bool is_own_up_to(std::uintptr_t outer) noexcept;

 private:
  // What is known of the stack that holds `frame`. A stack is contiguous, so each answer also
  // settles every address beyond it.
  struct Extent {
    std::uintptr_t frame = 0;
    std::uintptr_t lowest_inside = UINTPTR_MAX;
    std::uintptr_t highest_outside = 0;
  };
  struct ReturnAddress {
    const std::uintptr_t* slot;
    std::uintptr_t value;
  };
  // The calls that led to a frame. While each return address is still in its slot, they still do.
  struct CallChain {
    std::vector<ReturnAddress> returns;
    bool began_with_thread = false;
  };

  Extent& extent_for(std::uintptr_t frame) noexcept {
    return extents_[((frame >> 4U) ^ (frame >> 12U) ^ (frame >> 18U)) % extents_.size()];
  }
  static bool unwind_to(std::uintptr_t outer, std::uintptr_t here, Extent& known) noexcept;
  static std::optional<CallChain> unwind_past(std::uintptr_t outer);
  static bool is_intact(const CallChain& chain) noexcept;

  std::array<Extent, 32> extents_;
  std::unordered_map<std::uintptr_t, CallChain> chains_;
  std::size_t remembered_returns_ = 0;
};

// Whether `variable` seems to be a local of one of the caller's callers. It is good enough to
// choose a diagnostic by, and for nothing else.
bool seems_local_of_a_caller(const void* variable) noexcept;

}  // namespace ftgc::detail
