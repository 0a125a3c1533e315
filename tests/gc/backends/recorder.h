#pragma once

#include <ftgc/ftgc.h>

#include <algorithm>
#include <array>
#include <cstddef>
#include <memory>

namespace ftgc::test {

// Tallies collections by kind. Read it on the thread that ran them.
class Recorder : public Listener {
 public:
  static std::shared_ptr<Recorder> add_to(Runtime& runtime) {
    auto recorder = std::make_shared<Recorder>();
    runtime.add_listener(recorder);
    return recorder;
  }

  void on_stop(const CollectionEvent& event) override {
    Tally& tally = tallies_[static_cast<std::size_t>(event.kind)];
    ++tally.count;
    tally.most_examined = std::max(tally.most_examined, event.examined);
  }
  [[nodiscard]] std::size_t count(CollectionEvent::Kind kind) const {
    return tallies_[static_cast<std::size_t>(kind)].count;
  }
  [[nodiscard]] std::size_t most_examined(CollectionEvent::Kind kind) const {
    return tallies_[static_cast<std::size_t>(kind)].most_examined;
  }

 private:
  struct Tally {
    std::size_t count = 0;
    std::size_t most_examined = 0;
  };
  std::array<Tally, 6> tallies_;
};

// Returns how many objects the steps collected.
inline std::size_t step_through_pass(Runtime& runtime) {
  std::size_t collected = 0;
  for (;;) {
    const CollectResult result = runtime.collect_step();
    collected += result.collected;
    if (result.status != CollectResult::Status::more) return collected;
  }
}

}  // namespace ftgc::test
