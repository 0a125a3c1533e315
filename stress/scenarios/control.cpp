// Scenarios about the calls with which a host steers the collector and looks into the heap.
#include <algorithm>
#include <memory>

#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/phoenix.h"

namespace ftgc::stress {
namespace {

// Plain memory: the runtime promises one collection at a time.
class CountingListener final : public Listener {
 public:
  void on_start(const CollectionEvent& /*event*/) override { ++calls_; }
  void on_stop(const CollectionEvent& event) override {
    ++calls_;
    for (const Pause& pause : event.pauses) {
      require(pause.requested <= pause.stopped && pause.stopped <= pause.resumed,
              "the times of a pause are out of order");
    }
  }

 private:
  std::uint64_t calls_ = 0;
};

class Inspection final : public Scenario {
 public:
  using Scenario::Scenario;

 private:
  Ref<Node> make_node(Worker& worker) override {
    if (worker.random.one_in(4)) return make<Phoenix>(stage, resurrected_);
    return make<Node>();
  }

  void step(Worker& worker) override {
    mutate(worker);
    if (!worker.random.one_in(100)) return;
    const std::size_t choice = worker.random.below(6);
    if (choice <= 2 && must_leave_room()) return;
    switch (choice) {
      case 0:
        list_objects(worker);
        break;
      case 1:
        look_around(worker);
        break;
      case 2:
        verify_heap(runtime);
        break;
      case 3:
        listen(worker);
        break;
      case 4:
        hide(worker);
        break;
      default:
        runtime.set_thresholds({20 + worker.random.below(200), 2, 2});
    }
  }

  // A list keeps all garbage alive, and each pause of a scan queues behind those of the inspectors.
  [[nodiscard]] bool must_leave_room() const {
    return listed_.is_met() && (runtime.stats().collected == collected_before_ || awaits_scan());
  }

  static bool lists(const std::vector<Ref<Object>>& objects, const Ref<Node>& node) {
    return std::ranges::count(objects, node) == 1;
  }

  // What is listed may be garbage, but must be whole and stay so.
  void list_objects(Worker& worker) {
    const Ref<Node> fresh = make<Node>();
    const std::vector<Ref<Object>> objects = runtime.objects();
    require(lists(objects, fresh), "Runtime::objects did not list a live object once");
    for (const Ref<Object>& object : objects) {
      const Node* node = exact_cast<Node>(object.get());
      if (node != nullptr && worker.random.one_in(8)) worker.hand.keep(node->follow(0));
    }
    listed_.count();
  }

  // Other threads may list `source` too, but change only nodes that they reached by an edge.
  void look_around(Worker& worker) {
    const Ref<Node> target = worker.hand.any();
    if (!target) return;
    const Ref<Node> source = make<Node>();
    source->link(1, target);
    require(lists(runtime.referrers(*target), source), "Runtime::referrers missed an edge");
    require(lists(runtime.referents(*source), target), "Runtime::referents missed an edge");
  }

  void listen(Worker& worker) {
    const auto listener = std::make_shared<CountingListener>();
    runtime.add_listener(listener);
    for (int left = 100; left != 0; --left) mutate(worker);
    runtime.remove_listener(listener);
  }

  void hide(Worker& worker) {
    const Ref<Node> node = make_ring(3, [] { return make<Node>(); });
    untrack(*node);
    worker.hand.keep(node->follow(0));
    for (int left = 20; left != 0; --left) mutate(worker);
    require(!is_tracked(*node), "an untracked object was tracked again");
    track(*node);
  }

  Goal& resurrected_ = stage.add_goal("a finalizer resurrects an object");
  Goal& listed_ = stage.add_goal("objects are listed", 3);
  const std::uint64_t collected_before_ = runtime.stats().collected;
};

class Freezing final : public Scenario {
 public:
  using Scenario::Scenario;

  void check() override {
    runtime.unfreeze();
    require(runtime.freeze_count() == 0, "objects are frozen after unfreeze");
  }

 private:
  // Two threads, so that the calls race with each other too, and the heap is often unfrozen.
  void step(Worker& worker) override {
    mutate(worker);
    if (worker.index >= 2 || !worker.random.one_in(frozen_.is_met() ? 1000 : 50)) return;
    if (frozen_.is_met() && awaits_scan()) return;
    runtime.freeze();
    for (std::size_t left = worker.random.below(200); left != 0; --left) mutate(worker);
    runtime.unfreeze();
    frozen_.count();
  }

  Goal& frozen_ = stage.add_goal("the heap is frozen and unfrozen", 2);
};

class Stepping final : public Scenario {
 public:
  using Scenario::Scenario;

 private:
  void step(Worker& worker) override {
    mutate(worker);
    if (!worker.random.one_in(100)) return;
    const CollectResult::Status status = runtime.collect_step().status;
    require(status != CollectResult::Status::skipped && status != CollectResult::Status::failed,
            "a step of collection was skipped or given up");
    if (status == CollectResult::Status::done) passes_.count();
  }

  Goal& passes_ = stage.add_goal("steps complete a pass over the heap", 2);
};

}  // namespace

std::vector<ScenarioInfo> control_scenarios() {
  return {
      {"inspection", "threads list, verify, listen and untrack while others collect and finalize",
       create<Inspection>},
      {"freeze", "the heap is frozen and unfrozen during collections", create<Freezing>},
      {"stepping", "threads collect in steps, with no automatic collection or background thread",
       create<Stepping>,
       [](Options& options) {
         options.automatic = false;
         options.background_thread = false;
       }},
  };
}

}  // namespace ftgc::stress
