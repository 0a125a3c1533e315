#include <ftgc/detail/readers.h>

#include "alloc/test_hooks.h"
#include "gc/mutator/mutator.h"
#include "gc/pacer/constants.h"
#include "threads/system/process_barrier.h"

namespace ftgc::detail {
namespace {

constexpr std::uint32_t kPeriod = small_under_test(pacer::kReadsBetweenSamples, 4U);
FTGC_THREAD_LOCAL std::uint32_t fenced_reads = 0;

}  // namespace

// The flags stay as a reader joins, since the first may be in the midst of an unfenced read.
bool Readers::try_make_known(LocalHeap& self) noexcept {
  self.reading.store(this);
  std::uintptr_t known = known_.load();
  std::uintptr_t next = known;
  if (!includes(known, self))
    next |= known == 0 ? reinterpret_cast<std::uintptr_t>(&self) : kSeveral;
  if (++fenced_reads % kPeriod == 0 && has_process_barrier()) {
    next |= (known & kSampled) != 0 ? kUnfenced : kSampled;
  }
  return next == known || known_.compare_exchange(known, next);
}

void Readers::exclude_slow() noexcept {
  if ((known_.load(relaxed) & ~kFlags) == reinterpret_cast<std::uintptr_t>(this_thread_heap))
    return;
  if ((known_.exchange(0) & kUnfenced) != 0) {
    yield_point("readers.unfenced");
    process_barrier();
  }
  yield_point("readers.exclude");
  Mutator::await_hazards(&Mutator::reading, this);
}

}  // namespace ftgc::detail
