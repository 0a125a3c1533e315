#include "gc/mutator/open_deaths.h"

#include <ftgc/detail/sanitizers.h>

#include <algorithm>
#include <functional>
#include <iterator>
#include <new>
#include <span>
#include <utility>

#include "alloc/fatal.h"

namespace ftgc::detail {
namespace {

// The room is measured only on the slow path. The deaths that may nest inline until the next
// measurement are each given this much, or twice what the last one took.
constexpr std::size_t kBytesForALevel = std::size_t{64} << 10U;

// A stack may have no limit but the machine's memory.
constexpr std::size_t kMostStackToUse = std::size_t{256} << 20U;
// TSan cannot follow over 65,536 calls, and a death takes a dozen or so.
constexpr std::size_t kDeepestUnderTsan = 2048;

}  // namespace

// Gives 0 if there is none.
std::uintptr_t OpenDeaths::nearest_above(std::uintptr_t frame) const noexcept {
  if (!scattered_.empty()) {
    const auto above = scattered_.upper_bound(frame);
    return above != scattered_.end() ? *above : 0;
  }
  std::uintptr_t nearest = 0;
  for (const std::uintptr_t entry : std::span(storage_).subspan(1, depth())) {
    if (entry > frame && (nearest == 0 || entry < nearest)) nearest = entry;
  }
  return nearest & ~kEndsSlowly;
}

bool OpenDeaths::nearest_encloses_caller() const noexcept {
  if (is_inside(*in_order_.top & ~kEndsSlowly)) return true;
  // Each of those may now be remembered as outside, which `close` must undo.
  for (std::uintptr_t* entry = in_order_.top; *entry != 0; --entry) *entry |= kEndsSlowly;
  return is_inside(nearest_above(this_frame()));
}

bool OpenDeaths::any_between(std::uintptr_t frame, std::uintptr_t outer) const noexcept {
  return nearest_above(frame) != outer;
}

// Whether the newest frames, and then this one, lie ever lower, as those of one stack do.
bool OpenDeaths::seem_nested(std::uintptr_t frame) const noexcept {
  const auto newest = std::span(storage_).subspan(1, depth()).last(std::min(depth(), kSureDepth));
  return std::ranges::is_sorted(newest, std::greater()) &&
         (newest.empty() || newest.back() > frame);
}

// The bytes that are left below `frame`. It is 0 on a fiber, and within the last quarter.
std::size_t OpenDeaths::room_on_own_stack(std::uintptr_t frame) noexcept {
  const CallStack::Bounds own = CallStack::own_memory();
  const std::size_t usable = std::min(own.end - own.start, kMostStackToUse);
  if (under_tsan() && depth() + scattered_.size() > kDeepestUnderTsan) return 0;
  if (!own.contain(frame) || own.end - frame > usable - usable / 4) return 0;
  if (depth() != 0 && !own.contain(storage_[1])) scatter();
  std::uintptr_t outermost = depth() != 0 ? storage_[1] & ~kEndsSlowly : 0;
  if (const auto beyond = scattered_.lower_bound(own.end); beyond != scattered_.begin()) {
    outermost = *std::prev(beyond);
  }
  return stack_.is_own_up_to(outermost) ? usable - (own.end - frame) : 0;
}

// A stack is contiguous, so it is enough to ask about the outermost of that many frames.
bool OpenDeaths::is_at_sure_depth(std::uintptr_t frame) noexcept {
  if (depth() >= kSureDepth) {
    std::uintptr_t& outer = storage_[depth() + 1 - kSureDepth];
    outer |= kEndsSlowly;
    return is_inside(outer & ~kEndsSlowly);
  }
  if (scattered_.size() < kSureDepth) return false;
  auto outer = scattered_.upper_bound(frame);
  for (std::size_t level = 1; level < kSureDepth && outer != scattered_.end(); ++level) ++outer;
  return outer != scattered_.end() && is_inside(*outer);
}

bool OpenDeaths::try_open(std::uintptr_t frame) noexcept {
  if (!seem_nested(frame)) scatter();
  const std::size_t room = depth() + scattered_.size() < kSureDepth ? 0 : room_on_own_stack(frame);
  const bool may_nest = room != 0 && (!scattered_.empty() || try_grow(1));
  if (!may_nest && is_at_sure_depth(frame)) return false;
  if (room != 0) deepest_ = std::min(deepest_, frame);
  const std::size_t last_level = *in_order_.top - std::min(*in_order_.top, frame);
  open(frame);
  // Another fiber may come to use these levels, so with this one they stay within the sure depth.
  const std::size_t levels = room / std::max(kBytesForALevel, 2 * last_level);
  if (levels != 0) allow_inline(std::min(levels, kSureDepth - 1));
  return true;
}

bool OpenDeaths::try_grow(std::size_t levels) noexcept {
  const std::size_t open = depth();
  const std::ptrdiff_t limit = in_order_.limit - storage_.data();
  if (open + levels < storage_.size()) return true;
  try {
    storage_.resize(2 * (open + levels));
  } catch (const std::bad_alloc&) {
    return false;
  }
  in_order_ = {storage_.data() + open, storage_.data() + limit};
  return true;
}

void OpenDeaths::scatter() noexcept {
  while (depth() != 0) scattered_.insert(*in_order_.top-- & ~kEndsSlowly);
  if (!scattered_.empty()) in_order_.limit = in_order_.top;
}

void OpenDeaths::open(std::uintptr_t frame) noexcept {
  if (scattered_.empty() && try_grow(1)) {
    in_order_.push(frame | kEndsSlowly);
  } else {
    scattered_.insert(frame);
    scatter();
  }
}

void OpenDeaths::close(std::uintptr_t frame) noexcept {
  if (in_order_.try_pop(frame)) return;
  stack_.forget_outside(frame);
  if (in_order_.try_pop(frame | kEndsSlowly)) {
    // The levels that this death was granted end with it.
    in_order_.limit = std::min(in_order_.limit, storage_.data() + std::max(depth(), kSureDepth));
    return;
  }
  scatter();
  const auto open = scattered_.find(frame);
  if (open == scattered_.end()) fatal(kFiberMoved);
  scattered_.erase(open);
  allow_usual_inline();
}

void OpenDeaths::allow_inline(std::size_t levels) noexcept {
  if (scattered_.empty() && try_grow(levels)) in_order_.limit = in_order_.top + levels;
}

void OpenDeaths::allow_usual_inline() noexcept {
  allow_inline(kSureDepth - std::min(depth(), kSureDepth));
}

// On the thread's own stack, all below the caller is unused. Below a fiber's it need not be.
void OpenDeaths::release_deep_stack() noexcept {
  constexpr std::uintptr_t kKept = std::uintptr_t{64} << 10U;
  const std::uintptr_t here = this_frame();
  if (here - std::min(here, deepest_) < 2 * kKept || !stack_.is_own_up_to(here)) return;
  for (std::uintptr_t from = std::exchange(deepest_, UINTPTR_MAX);
       discard_some_pages(from, here - kKept);) {
  }
  if (!any()) forget();
}

void OpenDeaths::forget() noexcept {
  deepest_ = UINTPTR_MAX;
  scattered_.clear();
  stack_ = {};
  storage_.clear();
  storage_.resize(kSureDepth + 2);
  in_order_ = {storage_.data(), storage_.data() + kSureDepth};
}

}  // namespace ftgc::detail
