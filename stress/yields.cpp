#include "stress/yields.h"

#include <algorithm>
#include <array>
#include <chrono>
#include <thread>

#include "alloc/test_hooks.h"
#include "stress/relaxed.h"

namespace ftgc::stress {
namespace {

Relaxed<bool> yielding;
Relaxed<std::uint64_t> yield_seed;
std::array<Relaxed<std::size_t>, 1024> visits_by_point;

thread_local bool is_seeded = false;
thread_local Random random_of_thread;

}  // namespace

Yields::Yields(std::uint64_t seed) {
  for (auto& visits : visits_by_point) visits.set(0);
  yield_seed.set(seed);
  yielding.set(true);
#ifdef FTGC_TEST_HOOKS
  detail::yield_hook.store(maybe_yield, detail::relaxed);
#endif
}

Yields::~Yields() { yielding.set(false); }

void maybe_yield(const char* point) {
  if (!yielding.get()) return;
  // The odds fall as a point is visited, so a rare point gets as much of the time as a common one.
  // Each seed also favours a quarter of the points.
  const std::uint64_t hash = hash_of(point);
  const std::size_t visits = visits_by_point[hash % visits_by_point.size()].add();
  const bool favoured = Random(hash ^ yield_seed.get()).one_in(4);
  Random& random = thread_random();
  if (!random.one_in(2 + std::min<std::size_t>(visits, 4096) / (favoured ? 32 : 2))) return;
  if (random.one_in(4)) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(std::chrono::microseconds(1 + random.below(200)));
  }
}

Random& thread_random() {
  if (!is_seeded) seed_this_thread(yield_seed.get());
  return random_of_thread;
}

void seed_this_thread(std::uint64_t seed) {
  random_of_thread = Random(seed);
  is_seeded = true;
}

}  // namespace ftgc::stress
