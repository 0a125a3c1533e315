// Where threads can wait for the background thread without holding it up.
//
// A thread may hold a lock of the host's that the garbage's destructors take, and a wait is then of
// no use. Nothing tells ftgc of such a lock. So all threads share a record of each *site*: the
// making of one type, or one of the next few drops after that. A site at which waits are fruitless
// is passed over ever more often. That sorts out an innocent site too, whose waits fail only while
// another thread waits at a guilty one.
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
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    const std::uint64_t hash = reinterpret_cast<std::uintptr_t>(type) * kGoldenRatio >> 32U;
    return static_cast<Site>(hash % kTypes * kWaitSites + drops);
  }

  [[nodiscard]] bool is_trusted(Site site) const noexcept {
    return records_[site].back_off.load(relaxed).failures() == 0;
  }
  // For a thread that owes a wait: whether to wait there.
  bool try_take(Site site) noexcept {
    BackOff back_off = records_[site].back_off.load(relaxed);
    if (!back_off.is_waiting()) return true;
    back_off.count_down();
    records_[site].back_off.store(back_off, relaxed);
    return false;
  }

  void learn_from_progress(Site site) noexcept {
    if (is_trusted(site)) return;
    BackOff back_off = records_[site].back_off.load(relaxed);
    back_off.ease(kFruitlessWait);
    records_[site].back_off.store(back_off, relaxed);
  }
  // The collector has got nowhere since that time. This counts once, however many threads saw it.
  void learn_from_stall(Site site, Time since) noexcept {
    Record& record = records_[site];
    if (record.last_stall.load(relaxed) == since && record.back_off.load(relaxed).is_waiting()) {
      return;
    }
    record.last_stall.store(since, relaxed);
    BackOff back_off = record.back_off.load(relaxed);
    back_off.fail(kFruitlessWait);
    record.back_off.store(back_off, relaxed);
  }

 private:
  static constexpr std::size_t kTypes = 61;

  struct alignas(16) Record {
    Atomic<BackOff> back_off;
    Atomic<Time> last_stall;
  };
  std::array<Record, kTypes * kWaitSites> records_;
};

}  // namespace ftgc::detail::pacer
