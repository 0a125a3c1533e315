// Edges that lead all over a large heap, sorted by where they lead. A worker that follows one bin's
// edges together stays within what its TLB and cache hold, and shares no line with another worker.
#pragma once

#include <ftgc/detail/header.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <memory>
#include <mutex>
#include <span>
#include <vector>

#include "alloc/linked_stack.h"

namespace ftgc::detail {

using Targets = std::span<Header* const>;

class Bins {
 public:
  static constexpr std::size_t kCount = 128;
  class Sorter;

  static std::size_t bin_of(const Header* target) noexcept {
    return (reinterpret_cast<std::uintptr_t>(target) >> 21U) % kCount;
  }
  // Whether sorting them would gain anything, going by a sample.
  static bool are_scattered(Targets targets) noexcept {
    constexpr std::size_t kSample = 16;
    if (targets.size() < kSample) return false;
    std::uint64_t bins = 0;
    for (const Header* target : targets.first(kSample)) bins |= 1ULL << (bin_of(target) % 64);
    return std::popcount(bins) >= static_cast<int>(kSample / 2);
  }

 private:
  struct Parcel {
    static Parcel* next(const Parcel& parcel) noexcept { return parcel.link; }
    static void set_next(Parcel& parcel, Parcel* next) noexcept { parcel.link = next; }

    std::array<Header*, 254> targets;
    std::size_t size;
    Parcel* link;
  };
  // Weighed in targets.
  struct Parcels : LinkedStack<Parcel, Parcel> {
    void push(Parcel* parcel) noexcept { LinkedStack::push(*parcel, parcel->size); }
    Parcel* pop() noexcept { return empty() ? nullptr : &LinkedStack::pop(first()->size); }
  };

  std::mutex mutex_;
  std::array<Parcels, kCount> posted_{};
  std::size_t posted_targets_ = 0;
  std::size_t next_bin_ = 0;
  Parcels spare_;
  std::vector<std::unique_ptr<Parcel[]>> slabs_;
};

// One worker's way to the bins.
class Bins::Sorter {
 public:
  explicit Sorter(Bins& bins) noexcept : bins_(bins) {}
  // Posts whatever it still holds.
  ~Sorter();
  Sorter(const Sorter&) = delete;
  Sorter& operator=(const Sorter&) = delete;

  // Throws std::bad_alloc.
  void add(Targets targets) {
    for (Header* target : targets) {
      Open& open = open_[bin_of(target)];
      if (open.next == open.end) [[unlikely]] {
        open_parcel(bin_of(target));
      }
      *open.next++ = target;
    }
    unposted_ += targets.size();
  }

  // Some targets of one bin, until the next call on this Sorter; none if it holds none and none is
  // posted. It stays with a bin for as long as it can.
  Targets take() noexcept;
  // The same for a given bin, once no worker is adding.
  Targets take(std::size_t bin) noexcept;

  // How many targets wait for any worker, as of when it last looked.
  [[nodiscard]] std::size_t posted() const noexcept { return posted_; }
  [[nodiscard]] std::size_t backlog() const noexcept {
    return unposted_ + in_hand_.weight() + posted_;
  }

 private:
  struct Open {
    Header** next = nullptr;
    Header** end = nullptr;
  };

  void open_parcel(std::size_t bin);
  void find_spares();
  void close_parcel(std::size_t bin, Parcels& into) noexcept;
  Targets take_from_hand() noexcept;
  // With the bins' lock.
  void post_full() noexcept;
  void take_posted(std::size_t bin) noexcept;

  Bins& bins_;
  std::array<Open, kCount> open_{};
  Parcels full_;
  Parcels in_hand_;
  Parcels spare_;
  std::size_t unposted_ = 0;  // targets in open and full parcels
  std::size_t posted_ = 0;
};

}  // namespace ftgc::detail
