// The deaths that a thread has begun and not ended. A destructor may switch fibers, so they need
// not lie on one stack or end in order. Each is known by its frame's address, and only those on the
// caller's own stack count as enclosing it.
#pragma once

#include <ftgc/detail/local_heap.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <set>

namespace ftgc::detail {

inline constexpr const char* kFiberMoved =
    "a fiber moved to another thread inside a destructor or finalizer: pin it meanwhile";

class OpenDeaths {
 public:
  explicit OpenDeaths(DeathFrames& in_order) noexcept : in_order_(in_order) {}

  [[nodiscard]] bool any() const noexcept { return in_order_.depth != 0 || !scattered_.empty(); }
  // Whether the caller is running on behalf of one. In doubt, it is.
  [[nodiscard]] bool enclose_caller() const noexcept { return any() && enclose(this_frame()); }
  // The same, if it is beyond doubt.
  [[nodiscard]] bool surely_enclose_caller() const noexcept;
  // How many enclose `frame`, which may be one of them, counting up to `most`.
  [[nodiscard]] std::size_t depth_at(std::uintptr_t frame, std::size_t most) const noexcept;
  // How many lie between the two, if `outer`, which is open, encloses `frame`.
  [[nodiscard]] std::optional<std::size_t> depth_inside(std::uintptr_t outer,
                                                        std::uintptr_t frame) const noexcept;

  void open(std::uintptr_t frame) noexcept;
  void close(std::uintptr_t frame) noexcept;

  // Sends a death to the slow path if it would be more than `levels` inside the newest.
  void allow_inline(std::uint32_t levels) noexcept;
  void allow_none_inline() noexcept { in_order_.limit = 0; }
  void allow_all_inline() noexcept { allow_inline(DeathFrames::kDeepest); }

  void forget() noexcept;

 private:
  [[nodiscard]] bool enclose(std::uintptr_t frame) const noexcept;
  // Calls visit(frame) for those that enclose `frame`, innermost first, while it returns true.
  template <class Visit>
  void walk_up(std::uintptr_t frame, std::size_t reach, Visit visit) const noexcept;
  void scatter() noexcept;

  // One of the two is empty. While fibers overlap, every death takes the slow path to the second.
  DeathFrames& in_order_;
  std::multiset<std::uintptr_t> scattered_;
};

}  // namespace ftgc::detail
