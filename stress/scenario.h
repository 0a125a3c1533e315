#pragma once

#include <chrono>
#include <climits>
#include <cstdint>
#include <memory>
#include <string_view>
#include <vector>

#include "stress/stage.h"
#include "stress/yields.h"

namespace ftgc::stress {

// One thread's part in a round.
class Worker {
 public:
  Worker(unsigned its_index, std::uint64_t seed, Relaxed<std::uint64_t>& operations)
      : index(its_index), random(seed), hand(random), operations_(operations) {
    seed_this_thread(random.next());
  }

  void count_operation() { operations_.add(); }
  // A worker for a thread that this one starts. Call it on that thread.
  [[nodiscard]] Worker child(std::uint64_t seed) const { return {index, seed, operations_}; }

  const unsigned index;
  Random random;
  Hand hand;

 private:
  Relaxed<std::uint64_t>& operations_;
};

// Made afresh for each round and destroyed after it, both on an attached thread that is alone. Its
// destruction must let go of every object but those in the stage's graph.
class Scenario {
 public:
  explicit Scenario(Stage& its_stage) : stage(its_stage), runtime(its_stage.host.runtime()) {}
  virtual ~Scenario() = default;
  Scenario(const Scenario&) = delete;
  Scenario& operator=(const Scenario&) = delete;

  // The life of one thread, which starts unattached.
  virtual void work(Worker& worker) {
    const Attach attach(runtime);
    steps_until_over(worker);
    if (worker.random.one_in(2)) worker.hand.clear();  // or else after it has left
  }
  // Runs once the threads have ended.
  virtual void check() {}

 protected:
  virtual void step(Worker& worker) = 0;
  virtual Ref<Node> make_node(Worker& /*worker*/) { return make<Node>(); }

  // Counts an operation, and says whether there is time for it.
  bool go_on(Worker& worker) {
    worker.count_operation();
    safepoint();
    return !stage.is_over.get();
  }
  void steps_until_over(Worker& worker) {
    while (go_on(worker)) step(worker);
  }
  void mutate(Worker& worker) {
    stage.graph.mutate(worker.random, worker.hand, [&] { return make_node(worker); });
  }

  [[nodiscard]] bool is_concurrent() const { return runtime.mode() == Mode::concurrent; }
  [[nodiscard]] bool has_free_threads() const {
    return is_concurrent() || runtime.mode() == Mode::stw;
  }
  // Freezing and full collections each spoil a concurrent scan, so they leave room for one.
  [[nodiscard]] bool awaits_scan() const {
    return is_concurrent() &&
           (!scan_may_have_found_garbage() || runtime.stats().scan_collected == scan_collected_);
  }

  Stage& stage;
  Runtime& runtime;

 private:
  const std::uint64_t scan_collected_ = runtime.stats().scan_collected;
};

struct ScenarioInfo {
  std::string_view name;
  std::string_view summary;
  std::unique_ptr<Scenario> (*create)(Stage&);
  void (*configure)(Options&) = nullptr;
  // Whether each round must see collections free objects; in `concurrent`, the scan as well.
  bool must_collect = true;
  // Unless the command names a number. For goals that take many pauses, which a crowd makes slow.
  unsigned most_threads = UINT_MAX;
};

template <class Concrete>
std::unique_ptr<Scenario> create(Stage& stage) {
  return std::make_unique<Concrete>(stage);
}

// So that a few hundred objects are too many for one pause of `concurrent`, on any machine.
inline void ask_for_shortest_pauses(Options& options) {
  options.pause_goal = std::chrono::microseconds(1);
}

// One function for each file of scenarios/.
std::vector<ScenarioInfo> graph_scenarios();
std::vector<ScenarioInfo> counting_scenarios();
std::vector<ScenarioInfo> sharing_scenarios();
std::vector<ScenarioInfo> container_scenarios();
std::vector<ScenarioInfo> large_container_scenarios();
std::vector<ScenarioInfo> value_scenarios();
std::vector<ScenarioInfo> member_scenarios();
std::vector<ScenarioInfo> interpreter_scenarios();
std::vector<ScenarioInfo> death_scenarios();
std::vector<ScenarioInfo> validation_scenarios();
std::vector<ScenarioInfo> scan_scenarios();
std::vector<ScenarioInfo> parallel_scenarios();
std::vector<ScenarioInfo> long_death_scenarios();
std::vector<ScenarioInfo> thread_scenarios();
std::vector<ScenarioInfo> no_duty_scenarios();
std::vector<ScenarioInfo> control_scenarios();
std::vector<ScenarioInfo> host_scenarios();
std::vector<ScenarioInfo> weak_table_scenarios();

}  // namespace ftgc::stress
