// Samples of allocations, for heap profiles. As in TCMalloc and Go, the distances between sampled
// bytes are exponentially distributed, so that no pattern of sizes can bias them.
//
// The inline paths count nothing for it. A thread's byte budget ends at its next sample, and a
// sampled object has a bit that sends its death down the general path.
#pragma once

#include <ftgc/detail/local_heap.h>
#include <ftgc/options.h>

#include <cstddef>
#include <cstdint>
#include <memory>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc::detail {

struct AllocationSample {
  std::string type;
  std::size_t bytes = 0;
  double blocks = 0;         // how many such allocations it stands for
  std::vector<void*> stack;  // return addresses, innermost first
};
using AllocationSamples = std::vector<std::shared_ptr<const AllocationSample>>;

// At the start of a runtime, whose heap_sample_bytes it may fill in. Throws Error.
void start_sampling(Options& options);

// One thread's part. Each call is in a Visit.
class Sampler {
 public:
  // Before a budget is granted: catches up with a runtime that samples at another rate.
  void follow_rate(Ledger& ledger) noexcept;

  // For a block that the ledger has just been charged with. True if it is sampled, and must then
  // be given to forget_sample.
  [[nodiscard]] bool try_sample(Ledger& ledger, const void* block, std::size_t bytes,
                                std::string_view type) noexcept {
    return ledger.bytes > ledger.sample_at && sample(ledger, block, bytes, type);
  }

 private:
  bool sample(Ledger& ledger, const void* block, std::size_t bytes, std::string_view type) noexcept;
  void choose_next(Ledger& ledger) noexcept;

  std::size_t mean_bytes_ = 0;
  std::minstd_rand random_;
};

inline constexpr std::string_view kStorageSample = "(container storage)";

// In a Visit, before the block can be used again. It need not have been sampled.
void forget_sample(const void* block) noexcept;

// In a Visit: those of the blocks that are still in use.
AllocationSamples live_samples();

}  // namespace ftgc::detail
