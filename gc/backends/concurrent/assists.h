// Lets threads that have outrun the collector join in its reading, where they would otherwise
// sleep.
//
// A stage divides its state into partitions, which last from one slice to the next. The thread that
// reads a slice works in one partition and offers the others. It waits for every assistant to leave
// before it goes on, so between slices all partitions are its own. No slice holds a safepoint.
#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/atomic.h>

#include <array>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

inline constexpr std::size_t kPartitions = 4;

class Assists {
 public:
  // Reads one slice. `step(partition)` returns the work done, or 0 if that partition has no more
  // for now, and may throw std::bad_alloc. Each thread does about `budget`. Returns the work of
  // all.
  template <class Partition, class HasWork, class Step>
  std::size_t share(std::array<Partition, kPartitions>& partitions, std::size_t budget,
                    HasWork has_work, Step step) {
    std::uint32_t with_work = 0;
    for (std::size_t index = 0; index < kPartitions; ++index) {
      if (has_work(partitions[index])) with_work |= 1U << index;
    }
    return share(with_work, budget, [&](std::size_t index) { return step(partitions[index]); });
  }

  // In a Visit: works in a partition, if one is offered within a moment.
  bool try_assist() noexcept;

 private:
  using PartitionStep = absl::FunctionRef<std::size_t(std::size_t)>;

  // The low bits of state_ are the partitions on offer.
  static constexpr std::uint32_t kOpen = 1U << kPartitions;
  static constexpr std::uint32_t kOffers = kOpen - 1;
  static constexpr std::uint32_t kAssistant = 2 * kOpen;

  std::size_t share(std::uint32_t partitions, std::size_t budget, PartitionStep step);
  void work_in(std::size_t partition) noexcept;

  // Opening and leaving release, and joining and closing acquire, which orders the rest.
  alignas(64) Atomic<std::uint32_t> state_;
  const PartitionStep* step_ = nullptr;
  std::size_t budget_ = 0;
  Atomic<std::size_t> work_;
  Atomic<bool> out_of_memory_;
};

}  // namespace ftgc::detail
