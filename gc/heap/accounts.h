// How many objects and bytes there are. Each thread counts by itself and posts the difference now
// and then, and always before it detaches, so the totals are exact in a pause.
#pragma once

#include <ftgc/detail/local_heap.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

inline constexpr std::int64_t kBytesBetweenPosts = 64 << 10;
inline constexpr std::int64_t kObjectsBetweenPosts = 1024;

// Relaxed throughout: outside a pause these only steer pacing.
class Accounts {
 public:
  void post(Ledger& ledger) noexcept;
  void add_bytes(std::int64_t bytes) noexcept;
  void add_objects(Space space, std::int64_t objects) noexcept;

  [[nodiscard]] std::size_t objects(Space space) const noexcept {
    return at_least_zero(objects_[index_of(space)]);
  }
  [[nodiscard]] std::size_t collectable_objects() const noexcept {
    return objects(Space::young) + objects(Space::middle) + objects(Space::old);
  }
  [[nodiscard]] std::size_t bytes() const noexcept { return at_least_zero(bytes_); }

  // What the last whole-heap measurement found alive, or the least the heap has been since.
  [[nodiscard]] std::size_t live_bytes() const noexcept { return at_least_zero(live_bytes_); }
  void set_live_bytes(std::size_t bytes) noexcept {
    live_bytes_.store(static_cast<std::int64_t>(bytes), relaxed);
  }

  // The largest single allocation or ExternalBytes since the last `take_largest_block`.
  [[nodiscard]] std::size_t largest_block() const noexcept { return largest_block_.load(relaxed); }
  void note_block(std::size_t bytes) noexcept {
    if (bytes > largest_block()) largest_block_.store(bytes, relaxed);
  }
  std::size_t take_largest_block() noexcept { return largest_block_.exchange(0, relaxed); }

  // In a pause: every object of one space has gone to another.
  void move_all(Space from, Space to) noexcept;

  // How far the heap is below the largest that it has been since the last trim.
  [[nodiscard]] std::size_t bytes_below_peak() const noexcept {
    const std::size_t peak = at_least_zero(peak_bytes_);
    return peak - std::min(peak, bytes());
  }
  // Whether the heap has halved since then, and lost at least `least_fall` bytes.
  [[nodiscard]] bool has_collapsed(std::size_t least_fall) const noexcept {
    return bytes_below_peak() >= std::max(least_fall, bytes());
  }
  // The same, but true only once for each time.
  bool claim_trim(std::size_t least_fall) noexcept;

 private:
  static std::size_t at_least_zero(const Atomic<std::int64_t>& value) noexcept {
    return static_cast<std::size_t>(std::max<std::int64_t>(value.load(relaxed), 0));
  }

  std::array<Atomic<std::int64_t>, index_of(Space::frozen) + 1> objects_;
  Atomic<std::int64_t> bytes_;
  Atomic<std::int64_t> live_bytes_;
  Atomic<std::int64_t> peak_bytes_;  // since the last trim
  Atomic<std::size_t> largest_block_;
};
alignas(64) inline constinit Accounts accounts;

}  // namespace ftgc::detail
