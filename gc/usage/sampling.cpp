#include "gc/usage/sampling.h"

#include <dlfcn.h>
#include <ftgc/error.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cmath>

#include "gc/support/immortal_instance.h"
#include "gc/usage/address_table.h"
#include "threads/system/cancellation.h"
#include "threads/system/keep_errno.h"

namespace ftgc::detail {
namespace {

using Backtrace = int (*)(void** frames, int most);
// Null until some runtime samples. Whoever sees a rate also sees this.
constinit Atomic<Backtrace> unwind_stack;
constinit Atomic<std::size_t> mean_bytes_between_samples;

auto& sample_table() noexcept {
  return immortal_instance<AddressTable<std::shared_ptr<const AllocationSample>>>();
}

// libunwind remembers the layout of each frame, which makes it many times quicker than
// backtrace(3). It is not linked, since its _Unwind functions would then take over the host's
// exceptions.
Backtrace load_unwinder() {
  void* library = dlopen("libunwind.so.8", RTLD_NOW | RTLD_LOCAL);
  void* function = library != nullptr ? dlsym(library, "unw_backtrace") : nullptr;
  if (function == nullptr) {
    throw Error(
        std::string("ftgc: heap profiles need libunwind, which Debian has as libunwind8: ") +
        dlerror());
  }
  return reinterpret_cast<Backtrace>(function);
}

}  // namespace

void start_sampling(Options& options) {
  std::size_t& mean_bytes = options.heap_sample_bytes;
  if (mean_bytes == 0 && !options.heap_profile.empty()) mean_bytes = std::size_t{512} << 10U;
  if (mean_bytes != 0 && unwind_stack.load() == nullptr) unwind_stack.store(load_unwinder());
  mean_bytes_between_samples.store(mean_bytes);
}

void Sampler::follow_rate(Ledger& ledger) noexcept {
  const std::size_t wanted = mean_bytes_between_samples.load(acquire);
  if (wanted == mean_bytes_) return;
  mean_bytes_ = wanted;
  // Threads that do the same work must not sample the same allocations.
  const auto now = std::chrono::steady_clock::now().time_since_epoch().count();
  random_.seed(absl::Hash<std::pair<const void*, std::int64_t>>()({this, now}));
  choose_next(ledger);
}

void Sampler::choose_next(Ledger& ledger) noexcept {
  constexpr auto kFarthest = static_cast<double>(Ledger::kNoSample);
  const double distance = mean_bytes_ == 0 ? kFarthest
                                           : std::exponential_distribution<>()(random_) *
                                                 static_cast<double>(mean_bytes_);
  ledger.sample_at = ledger.bytes + static_cast<std::int64_t>(std::min(distance, kFarthest));
  ledger.byte_budget = std::min(ledger.byte_budget, ledger.sample_at);
}

bool Sampler::sample(Ledger& ledger, const void* block, std::size_t bytes,
                     std::string_view type) noexcept {
  constexpr int kMostFrames = 64;
  const KeepErrno keep_errno;
  const NoCancel no_cancel;
  choose_next(ledger);
  if (mean_bytes_ == 0) return false;
  std::array<void*, kMostFrames> frames{};
  const int depth = std::max(unwind_stack.load()(frames.data(), kMostFrames), 0);
  const double chance = -std::expm1(-static_cast<double>(bytes) / static_cast<double>(mean_bytes_));
  try {
    sample_table().set(block,
                       std::make_shared<const AllocationSample>(AllocationSample{
                           .type = std::string(type),
                           .bytes = bytes,
                           .blocks = 1 / chance,
                           .stack = std::vector<void*>(frames.begin(), frames.begin() + depth)}));
  } catch (const std::bad_alloc&) {
    return false;
  }
  return true;
}

void forget_sample(const void* block) noexcept {
  if (unwind_stack.load(relaxed) != nullptr) sample_table().erase(block);
}

AllocationSamples live_samples() {
  AllocationSamples samples;
  sample_table().for_each([&](const void*, const auto& sample) { samples.push_back(sample); });
  return samples;
}

}  // namespace ftgc::detail
