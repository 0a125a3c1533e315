#include "threads/parking_lot.h"

#include <array>
#include <cstdint>
#include <memory>
#include <mutex>

namespace ftgc::detail {
namespace {

enum Outcome : std::uint32_t { kAsleep, kWokenWithFalse, kWokenWithTrue };

struct Waiter {
  const void* address;
  Clock::time_point since;
  Waiter* next = nullptr;
  Atomic<std::uint32_t> outcome{kAsleep};
};

struct alignas(64) Bucket {
  std::mutex mutex;
  Waiter* first = nullptr;  // longest wait first
};
constinit std::array<Bucket, 61> buckets;

Bucket& bucket_of(const void* address) noexcept {
  return buckets[reinterpret_cast<std::uintptr_t>(address) % buckets.size()];
}

Waiter** find(Waiter** link, const void* address) noexcept {
  while (*link != nullptr && (*link)->address != address) link = &(*link)->next;
  return link;
}

}  // namespace

bool park(const void* address, Clock::time_point waiting_since,
          absl::FunctionRef<bool()> should_sleep) noexcept {
  Waiter self{address, waiting_since};
  {
    Bucket& bucket = bucket_of(address);
    const std::lock_guard lock(bucket.mutex);
    if (!should_sleep()) return false;
    Waiter** link = &bucket.first;
    while (*link != nullptr && (*link)->since <= waiting_since) link = &(*link)->next;
    self.next = *link;
    *link = &self;
  }
  while (self.outcome.load() == kAsleep) futex_wait(self.outcome, kAsleep);
  return self.outcome.load() == kWokenWithTrue;
}

void unpark_one(const void* address,
                absl::FunctionRef<bool(Clock::time_point since, bool more)> decide) noexcept {
  Atomic<std::uint32_t>* outcome = nullptr;
  {
    Bucket& bucket = bucket_of(address);
    const std::lock_guard lock(bucket.mutex);
    Waiter** link = find(&bucket.first, address);
    Waiter* waiter = *link;
    if (waiter == nullptr) {
      decide(kNever, false);
      return;
    }
    *link = waiter->next;
    outcome = &waiter->outcome;
    const bool answer = decide(waiter->since, *find(link, address) != nullptr);
    outcome->store(answer ? kWokenWithTrue : kWokenWithFalse);
  }
  futex_wake_all(outcome);
}

void reset_parking_lot_in_child() noexcept {
  for (Bucket& bucket : buckets) std::construct_at(&bucket);
}

}  // namespace ftgc::detail
