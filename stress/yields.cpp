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

constexpr std::size_t index_of(Step step) { return static_cast<std::size_t>(step); }
// In the order of Step.
constexpr std::array kPointsOfSteps{hash_of("scan.among_roots"),
                                    hash_of("scan.between_copies"),
                                    hash_of("scan.assist"),
                                    hash_of("validation.read"),
                                    hash_of("validation.spoiled"),
                                    hash_of("validation.confirmed"),
                                    hash_of("validated_garbage.slice"),
                                    hash_of("validation.recount"),
                                    hash_of("sweep.inside_span"),

                                    hash_of("parallel.go"),
                                    hash_of("parallel.take"),
                                    hash_of("parallel.test"),
                                    hash_of("parallel.wake"),
                                    hash_of("parallel.destroy"),
                                    hash_of("take_back_loan"),
                                    hash_of("candidate_roots.found_garbage"),
                                    hash_of("scan.found_garbage"),
                                    hash_of("world.evicted"),
                                    hash_of("world.gave_up"),
                                    hash_of("delegate.asked"),
                                    hash_of("owner.claim"),
                                    hash_of("drop.found_dead"),
                                    hash_of("owner.retain"),
                                    hash_of("columns.make_hot"),
                                    hash_of("count_table.count"),
                                    hash_of("drop.last_anchor"),
                                    hash_of("readers.exclude"),
                                    hash_of("readers.unfenced"),
                                    hash_of("shared_sweep.help"),
                                    hash_of("drop.sole_reference"),
                                    hash_of("weak.link_read")};
// Points may share a cell of visits_by_point, so that cannot show that a step ran.
std::array<Relaxed<std::uint64_t>, kPointsOfSteps.size()> runs_by_step;

thread_local bool is_seeded = false;
thread_local Random random_of_thread;

}  // namespace

Yields::Yields(std::uint64_t seed) {
  for (auto& visits : visits_by_point) visits.set(0);
  for (auto& runs : runs_by_step) runs.set(0);
  yield_seed.set(seed);
  yielding.set(true);
#ifdef FTGC_TEST_HOOKS
  detail::yield_hook.store(maybe_yield, detail::relaxed);
#endif
}

Yields::~Yields() { yielding.set(false); }

void maybe_yield(const char* point) {
  if (!yielding.get()) return;
  const std::uint64_t hash = hash_of(point);
  for (std::size_t step = 0; step != kPointsOfSteps.size(); ++step) {
    if (hash == kPointsOfSteps[step]) runs_by_step[step].add();
  }
  // The odds fall as a point is visited, so a rare point gets as much of the time as a
  // common one. Each seed also favours a quarter of the points.
  const std::size_t visits = visits_by_point[hash % visits_by_point.size()].add();
  const bool favoured = Random(hash ^ yield_seed.get()).one_in(4);
  const auto is = [hash](Step step) { return hash == kPointsOfSteps[index_of(step)]; };
  // But a validation reads so briefly that it would then be over before any thread had left the
  // pause, and few of the loans that are taken back have a reference in another thread's hands.
  const std::size_t most_visits = is(Step::validation_read) || is(Step::take_back_loan) ? 96 : 4096;
  Random& random = thread_random();
  // A helper that has lost its core may sleep through whole parallel collections.
  if (is(Step::parallel_wake) && random.one_in(64)) {
    std::this_thread::sleep_for(std::chrono::milliseconds(random.below(20)));
  }
  if (!random.one_in(2 + std::min(visits, most_visits) / (favoured ? 32 : 2))) return;
  if (random.one_in(4)) {
    std::this_thread::yield();
  } else {
    std::this_thread::sleep_for(std::chrono::microseconds(1 + random.below(200)));
  }
}

std::uint64_t runs_of(Step step) { return runs_by_step[index_of(step)].get(); }

Random& thread_random() {
  if (!is_seeded) seed_this_thread(yield_seed.get());
  return random_of_thread;
}

void seed_this_thread(std::uint64_t seed) {
  random_of_thread = Random(seed);
  is_seeded = true;
}

}  // namespace ftgc::stress
