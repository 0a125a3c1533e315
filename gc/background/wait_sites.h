// Where threads can wait for the background thread without holding it up.
//
// A thread may hold a lock of the host's that the garbage's destructors take, and a wait is then of
// no use. Nothing tells ftgc of such a lock. So all threads share a record of each *site*: the
// making of one type, or one of the next few drops after that. A site at which the collector has
// been blocked rests, for longer each time. An innocent site fails too while another thread waits
// at a guilty one, so rests are of uneven length, and the two come apart.
#pragma once

#include <ftgc/detail/atomic.h>

#include <array>
#include <cstdint>

#include "gc/pacer/constants.h"

namespace ftgc::detail::pacer {

// Any thread may use it. It only steers, so an update may be lost.
class WaitSites {
 public:
  using Site = std::uint16_t;

  // `drops` is 0 for the making itself. Sites may share a record.
  static Site site_of(const void* type, unsigned drops) noexcept {
    return static_cast<Site>(mix(reinterpret_cast<std::uintptr_t>(type)) % kTypes * kWaitSites +
                             drops);
  }

  [[nodiscard]] bool is_trusted(Site site) const noexcept {
    return records_[site].back_off.load(relaxed).failures() == 0;
  }
  [[nodiscard]] bool is_resting(Site site, Time now) const noexcept {
    return now < records_[site].rests_until.load(relaxed);
  }

  void learn_from_progress(Site site) noexcept {
    if (is_trusted(site)) return;
    BackOff back_off = records_[site].back_off.load(relaxed);
    back_off.ease(kBlockedWait);
    records_[site].back_off.store(back_off, relaxed);
  }
  // It counts once, however many threads were waiting there.
  void learn_from_block(Site site, Time began, Time now) noexcept {
    Record& record = records_[site];
    if (is_resting(site, began)) return;
    BackOff back_off = record.back_off.load(relaxed);
    back_off.fail(kBlockedWait);
    record.back_off.store(back_off, relaxed);
    const Duration most = std::chrono::milliseconds(back_off.delay());
    const std::uint64_t share =
        mix(static_cast<std::uint64_t>(now.time_since_epoch().count()) * (site + 1U)) % 256;
    record.rests_until.store(now + most / 256 * static_cast<int>(share), relaxed);
  }

 private:
  static constexpr std::size_t kTypes = 61;

  static std::uint64_t mix(std::uint64_t bits) noexcept {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    return bits * kGoldenRatio >> 32U;
  }

  struct Record {
    Atomic<BackOff> back_off;
    Atomic<Time> rests_until;
  };
  std::array<Record, kTypes * kWaitSites> records_;
};

}  // namespace ftgc::detail::pacer
