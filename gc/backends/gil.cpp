#include "gc/backends/gil.h"

#include <array>

namespace ftgc::detail {

pacer::Measurements GilBackend::measure() const noexcept {
  pacer::Measurements now = Backend::measure();
  now.young_collections = young_collections_.load(relaxed);
  now.middle_collections = middle_collections_.load(relaxed);
  return now;
}

CollectResult GilBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  constexpr std::array kKinds{CollectionEvent::Kind::young, CollectionEvent::Kind::middle,
                              CollectionEvent::Kind::full};
  constexpr std::array kSpaceOf{Space::young, Space::middle, Space::old, Space::old};
  const auto index = static_cast<std::size_t>(generation);

  young_collections_.store(generation == 0 ? young_collections_.load(relaxed) + 1 : 0, relaxed);
  if (generation == 1) middle_collections_.fetch_add(1, relaxed);
  if (generation == 2) {
    middle_collections_.store(0, relaxed);
    next_step_ = 0;
  }
  return collect_once(
      self, *this, {kKinds[index], reason, generation},
      [&](CollectionState& state) { test_lists(state, kSpaceOf[index], kSpaceOf[index + 1]); });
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
