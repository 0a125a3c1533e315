#include "gc/mutator/open_deaths.h"

#include <algorithm>

#include "alloc/fatal.h"
#include "threads/stacks.h"

namespace ftgc::detail {
namespace {

// How far apart two frames on a fiber's stack may be. The first is less than a small stack, since
// taking a neighbour's deaths for one's own delays destruction. The second allows for a finalizer
// that runs a script.
constexpr std::size_t kReachOfNesting = std::size_t{8} << 10U;
constexpr std::size_t kReachOfHostCode = std::size_t{48} << 10U;

}  // namespace

template <class Visit>
void OpenDeaths::walk_up(std::uintptr_t frame, std::size_t reach, Visit visit) const noexcept {
  for (std::uint32_t index = in_order_.depth; index != 0; --index) {
    const std::uintptr_t outer = in_order_.frames[index];
    if (outer == frame || !frame_encloses(outer, frame, reach)) continue;
    if (!visit(frame = outer)) return;
  }
  for (auto outer = scattered_.upper_bound(frame); outer != scattered_.end(); ++outer) {
    if (!frame_encloses(*outer, frame, reach) || !visit(frame = *outer)) return;
  }
}

bool OpenDeaths::enclose(std::uintptr_t frame) const noexcept {
  bool found = false;
  walk_up(frame, kReachOfHostCode, [&](std::uintptr_t /*outer*/) { return !(found = true); });
  return found;
}

bool OpenDeaths::surely_enclose_caller() const noexcept {
  bool found = false;
  walk_up(this_frame(), 0, [&](std::uintptr_t /*outer*/) { return !(found = true); });
  return found;
}

std::size_t OpenDeaths::depth_at(std::uintptr_t frame, std::size_t most) const noexcept {
  std::size_t depth = 0;
  walk_up(frame, kReachOfNesting, [&](std::uintptr_t /*outer*/) { return ++depth < most; });
  return depth;
}

std::optional<std::size_t> OpenDeaths::depth_inside(std::uintptr_t outer,
                                                    std::uintptr_t frame) const noexcept {
  std::size_t depth = 0;
  bool found = false;
  walk_up(frame, kReachOfNesting, [&](std::uintptr_t next) {
    found = next == outer;
    return !found && ++depth < DeathFrames::kDeepest;
  });
  return found ? std::optional(depth) : std::nullopt;
}

void OpenDeaths::scatter() noexcept {
  while (in_order_.depth != 0) scattered_.insert(in_order_.frames[in_order_.depth--]);
  in_order_.limit = 0;
}

void OpenDeaths::open(std::uintptr_t frame) noexcept {
  if (in_order_.has_room()) {
    in_order_.push(frame);
  } else {
    scatter();
    scattered_.insert(frame);
  }
}

void OpenDeaths::close(std::uintptr_t frame) noexcept {
  if (in_order_.try_pop(frame)) return;
  scatter();
  const auto open = scattered_.find(frame);
  if (open == scattered_.end()) fatal(kFiberMoved);
  scattered_.erase(open);
  allow_all_inline();
}

void OpenDeaths::allow_inline(std::uint32_t levels) noexcept {
  if (scattered_.empty()) {
    in_order_.limit = std::min(in_order_.depth + levels, DeathFrames::kDeepest);
  }
}

void OpenDeaths::forget() noexcept {
  scattered_.clear();
  in_order_ = {};
}

}  // namespace ftgc::detail
