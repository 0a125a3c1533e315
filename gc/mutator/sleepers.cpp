#include "gc/mutator/sleepers.h"

#include <algorithm>

#include "alloc/test_hooks.h"

namespace ftgc::detail {
namespace {

constexpr std::int64_t kGrowthBetweenLooks = std::int64_t{4} << 20U;
constexpr std::int64_t kMostLeftToSleepers = std::int64_t{8} << 20U;  // beyond the heap's own size

// Relaxed: these only steer.
constinit Atomic<std::int64_t> growth_since_look;
constinit Atomic<std::uint32_t> looks;
constinit Atomic<ThreadRecord*> last_to_lose_lease;

bool is_asleep(const Mutator& thread) noexcept { return thread.state.load() == ThreadState::out; }

// An unattached thread that blocks stays in until a pause evicts it.
bool seems_blocked(const Mutator& thread) noexcept {
  return !thread.is_attached_by_host.load(relaxed) &&
         looks.load(relaxed) - thread.looks_when_seen.load(relaxed) > 2;
}

// A thread that waits for a pause has left as any other does, and will enter in the same way.
bool is_asleep_or_paused(const Mutator& thread) noexcept {
  const ThreadState state = thread.state.load();
  return state != ThreadState::in;
}

// Runs `work` unless the thread is awake, or another has claimed it.
template <auto IsAsleep = is_asleep, class Work>
bool while_asleep(Mutator& thread, Work work) noexcept {
  if (!IsAsleep(thread) || !thread.claim.try_take()) return false;
  yield_point("sleepers.claimed");
  const bool asleep = IsAsleep(thread);
  if (asleep) work();
  thread.claim.give_up();
  return asleep;
}

}  // namespace

void release_heaps(Mutator& thread) noexcept {
  thread.cache.flush();
  thread.heaps.release();
  thread.forget_growth();
}

void release_heaps_of_others(const Mutator& self) noexcept {
  Mutator::for_each([&](Mutator& thread) {
    if (&thread == &self || !thread.in_use.load()) return;
    if (!while_asleep(thread, [&] { release_heaps(thread); })) thread.request(kTrim);
  });
}

// In turn, so that the thread that took the last lease is not the first to lose it.
bool end_lease_of_a_sleeper() noexcept {
  const auto ends_lease = [](ThreadRecord& record) {
    auto& thread = static_cast<Mutator&>(record);
    bool ended = false;
    if (thread.heaps.has_lease()) {
      while_asleep<is_asleep_or_paused>(thread, [&] {
        ended = thread.heaps.has_lease();
        thread.heaps.release();
      });
    }
    if (ended) last_to_lose_lease.store(&thread, relaxed);
    return ended;
  };
  ThreadRecord* const last = last_to_lose_lease.load(relaxed);
  for (ThreadRecord* thread = last; thread != nullptr; thread = thread->next) {
    if (ends_lease(*thread)) return true;
  }
  bool ended = false;
  world.find([&](ThreadRecord& thread) { return &thread == last || (ended = ends_lease(thread)); });
  return ended;
}

FreePages note_growth(Mutator& self, std::size_t allocating) noexcept {
  self.looks_when_seen.store(looks.load(relaxed), relaxed);
  const std::int64_t net = self.ledger.net_bytes();
  self.least_net_bytes = std::min(self.least_net_bytes, net);
  const std::int64_t growth = net + static_cast<std::int64_t>(allocating) - self.least_net_bytes;
  const std::int64_t more = growth - self.growth.load(relaxed);
  if (more <= 0) return FreePages::few;
  self.growth.store(growth, relaxed);
  if (growth_since_look.fetch_add(more, relaxed) + more < kGrowthBetweenLooks)
    return FreePages::few;
  growth_since_look.store(0, relaxed);
  looks.fetch_add(1, relaxed);
  self.looks_when_seen.store(looks.load(relaxed), relaxed);

  std::int64_t of_sleepers = 0;
  std::int64_t of_blocked = 0;
  Mutator::for_each([&](const Mutator& thread) {
    if (is_asleep(thread)) {
      of_sleepers += thread.growth.load(relaxed);
    } else if (seems_blocked(thread)) {
      of_blocked += thread.growth.load(relaxed);
    }
  });
  const std::int64_t most = static_cast<std::int64_t>(accounts.bytes()) + kMostLeftToSleepers;
  if (of_sleepers > most) return FreePages::with_sleepers;
  return of_sleepers + of_blocked > most ? FreePages::with_blocked_threads : FreePages::few;
}

void release_heaps_of_grown_sleepers() noexcept {
  Mutator::for_each([](Mutator& thread) {
    if (thread.growth.load(relaxed) != 0) while_asleep(thread, [&] { release_heaps(thread); });
  });
}

}  // namespace ftgc::detail
