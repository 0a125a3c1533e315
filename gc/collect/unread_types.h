#pragma once

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <utility>

#include "gc/mutator/pause.h"

namespace ftgc::detail {

// Decides how long the pauses that read old objects wait for other threads' deaths to end. They
// wait only after a pass over the heap has had to leave some object unread, and longer each time,
// so that one long cascade makes no long pause, and many keep no garbage for ever.
//
// It needs the collection lock.
class UnreadTypes {
 public:
  [[nodiscard]] DeathWait wait() const noexcept { return wait_; }
  void note(std::uint32_t types) noexcept { unread_ |= types; }

  void end_pass() noexcept {
    const std::uint32_t unread = std::exchange(unread_, 0);
    was_complete_ = unread == 0;
    was_longest_ = wait_.patience == kLongestDeathWait.patience;
    if (unread != 0) {
      wait_ = {wait_.types | unread,
               std::clamp(kGrowth * wait_.patience, kShortest, kLongestDeathWait.patience)};
    } else if ((wait_.patience = std::min(wait_.patience / 2, kGrowth * kShortest)) < kShortest) {
      wait_ = {};
    }
  }
  // Whether the last pass read every object.
  [[nodiscard]] bool was_complete() const noexcept { return was_complete_; }
  // For a host that has asked for all garbage, after a pass that did not. False if another pass
  // could do no better.
  bool try_harder() noexcept {
    wait_.patience = kLongestDeathWait.patience;
    return !was_longest_;
  }

 private:
  // Enough for a few threads to end a cascade of some thousands each.
  static constexpr Clock::duration kShortest = std::chrono::milliseconds(2);
  // The heap may grow by its whole allowance with each pass that fails, so few must.
  static constexpr int kGrowth = 8;

  DeathWait wait_;
  std::uint32_t unread_ = 0;
  bool was_complete_ = true;
  bool was_longest_ = false;
};

}  // namespace ftgc::detail
