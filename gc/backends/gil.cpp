#include "gc/backends/gil.h"

#include <algorithm>

namespace ftgc::detail {

std::array<std::size_t, 3> GilBackend::counts() const noexcept {
  return {accounts.objects(Space::young), young_collections_, middle_collections_};
}

int GilBackend::due_generation() const noexcept {
  if (accounts.bytes() >= heap_goal()) return 2;
  const Thresholds thresholds = settings().thresholds();
  // Waiting for a quarter's growth keeps the total work linear in the size of the heap.
  const std::size_t long_lived = std::min(survivors_of_full_, accounts.objects(Space::old));
  if (middle_collections_ > thresholds.old && promoted_since_full_ >= long_lived / 4) return 2;
  return young_collections_ > thresholds.middle ? 1 : 0;
}

void GilBackend::collect_due(Mutator& self) noexcept {
  collect(self, due_generation(), Reason::allocation);
}

CollectResult GilBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  constexpr std::array kKinds{CollectionEvent::Kind::young, CollectionEvent::Kind::middle,
                              CollectionEvent::Kind::full};
  constexpr std::array kSpaceOf{Space::young, Space::middle, Space::old, Space::old};
  const auto index = static_cast<std::size_t>(generation);

  young_collections_ = generation == 0 ? young_collections_ + 1 : 0;
  if (generation != 0) middle_collections_ = generation == 1 ? middle_collections_ + 1 : 0;
  const Outcome outcome =
      run(self, {kKinds[index], reason, generation},
          [&](CollectionState& state) { test_lists(state, kSpaceOf[index], kSpaceOf[index + 1]); });
  if (generation == 1) promoted_since_full_ += outcome.survivors;
  if (generation == 2) {
    survivors_of_full_ = outcome.survivors;
    promoted_since_full_ = 0;
    next_step_ = 0;
  }
  return outcome.result;
}

CollectResult GilBackend::take_step(Mutator& self) noexcept {
  const int generation = next_step_++;
  CollectResult result = collect(self, generation, Reason::requested);
  if (generation != 2 && result.status == CollectResult::Status::done) {
    result.status = CollectResult::Status::more;
  }
  return result;
}

}  // namespace ftgc::detail
