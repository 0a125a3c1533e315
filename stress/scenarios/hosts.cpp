// Scenarios about hosts that switch stacks, or that end the runtime under load.
#include <deque>
#include <memory>
#include <thread>

#include "stress/scenario.h"
#include "tests/support/fiber.h"

namespace ftgc::stress {
namespace {

using test::Fiber;

struct Sleeper final : Node {
  Sleeper() { Fiber::park(); }
  ~Sleeper() { Fiber::park(); }
};

struct Lingerer final : Node {
  void finalize() {
    entry.note_finalized();
    const Detach asleep;
    Fiber::park();
  }
};

void require_to_make() {
  try {
    make<Leaf>();
  } catch (const Error&) {
    fail("the runtime returned to a fiber with its thread detached");
  }
}

// Objects that park stay out of the shared graph, where they could die inside a critical section.
class Fibers final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    const Attach attach(runtime);
    std::deque<Fiber> fibers;
    for (int count = 0; count != 4; ++count) fibers.emplace_back([&] { steps_until_over(worker); });
    while (!stage.is_over.get()) worker.random.pick(fibers).resume();
    for (Fiber& fiber : fibers) fiber.finish();
    require(is_attached(), "scopes that ended out of order left a thread detached");
  }

 private:
  void step(Worker& worker) override {
    const Attach since_another_fiber_may_have_detached(runtime);
    switch (worker.random.below(32)) {
      case 0:
        drop_chain(worker);
        break;
      case 1:
        make_ring(2, [] { return make<Lingerer>(); });
        break;
      case 2:
        watch_a_death();
        break;
      case 3: {
        const Detach asleep;
        Fiber::park();
        break;
      }
      case 4:
        if (worker.random.one_in(16) && !awaits_scan()) runtime.collect(0);
        break;
      default:
        mutate(worker);
    }
    require_to_make();
  }

  void drop_chain(Worker& worker) {
    Ref<Node> chain = worker.hand.any();
    for (std::size_t left = worker.random.below(80); left != 0; --left) {
      Ref<Node> link = worker.random.one_in(16) ? make<Sleeper>() : make<Node>();
      require_to_make();
      link->link(0, std::move(chain));
      chain = std::move(link);
    }
    if (chain && worker.random.one_in(4)) make_ring(1, [] { return make<Node>(); })->attach(chain);
  }

  void watch_a_death() {
    Ref<Node> target = make<Lingerer>();
    const WeakRef<Node> weak(target, [this] {
      Fiber::park();
      resumed_.count();
    });
    target = nullptr;
  }

  Goal& resumed_ = stage.add_goal("fibers park in weak callbacks", 10);
};

struct Finalized final : Node {
  void finalize() const { entry.note_finalized(); }
};

// One thread ends the runtime while the others make dead cycles as fast as they can.
class Shutdown final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    while (go_on(worker)) {
      make_garbage(worker, worker.index == 0 ? 100 : SIZE_MAX);
      if (worker.index == 0) restart(worker.random.one_in(2));
    }
  }

 private:
  // Keeps a shutdown at its start until every thread has been refused.
  struct Brake final : Listener {
    explicit Brake(Shutdown& its_scenario) : scenario(its_scenario) {}
    void on_start(const CollectionEvent& event) override {
      if (event.reason != CollectionEvent::Reason::shutdown) return;
      const Detach waiting;
      scenario.made_since_closing_.set(0);
      scenario.is_braking_.set(true);
      while (scenario.makers_.get() != 0) std::this_thread::yield();
      scenario.is_braking_.set(false);
      if (scenario.made_since_closing_.get() != 0) scenario.refused_.count();
    }
    Shutdown& scenario;
  };

  void restart(bool brakes) {
    if (brakes) runtime.add_listener(std::make_shared<Brake>(*this));
    stage.host.restart(stage.host.mode());
  }

  void make_garbage(Worker& worker, std::size_t steps) {
    // A cycle that outlives its runtime is never collected, so each is opened by hand in the end.
    std::deque<WeakRef<Node>> cycles;
    const auto open_oldest = [&] {
      if (const Ref<Node> node = cycles.front().lock()) node->link(0, nullptr);
      cycles.pop_front();
    };
    try {
      const Attach attach(runtime);
      makers_.add();
      const std::unique_ptr<Shutdown, void (*)(Shutdown*)> making(
          this, [](Shutdown* self) { self->makers_.subtract(); });
      for (; steps != 0 && go_on(worker); --steps) {
        const Ref<Node> node = make<Finalized>();
        cycles.emplace_back(node);
        node->link(0, node);
        // A thread that frees as much as it makes does no harm, and is refused only at the end.
        if (cycles.size() > 500 && !is_braking_.get()) open_oldest();
        step(worker);
      }
    } catch (const Error&) {
      std::this_thread::yield();  // the runtime is going, or has gone
    }
    while (!cycles.empty()) open_oldest();
  }

  void step(Worker& /*worker*/) override {
    constexpr std::size_t kBudget = std::size_t{64} << 10U, kBudgetsWhileClosing = 64;
    require(!is_braking_.get() || made_since_closing_.add(sizeof(Finalized)) <
                                      (kBudgetsWhileClosing + stage.threads) * kBudget,
            "threads went on making objects during a shutdown");
  }

  Relaxed<unsigned> makers_;
  Relaxed<bool> is_braking_;
  Relaxed<std::size_t> made_since_closing_;
  Goal& refused_ = stage.add_goal("a shutdown refuses threads that are making objects");
};

// A fiber that is parked in a collection does hold it up, for as long as its thread gets no core.
void allow_stalls(Options& options) {
  options.on_diagnostic = [others = options.on_diagnostic](const Diagnostic& diagnostic) {
    if (diagnostic.message.find("can run no collection") == std::string::npos) others(diagnostic);
  };
}

}  // namespace

std::vector<ScenarioInfo> host_scenarios() {
  return {
      {"fibers", "fibers park in constructors, destructors, finalizers and callbacks, and detach",
       create<Fibers>, allow_stalls},
      {"shutdown", "the runtime ends while threads make garbage", create<Shutdown>,
       [](Options& options) { options.report_leaks = false; }, false},
  };
}

}  // namespace ftgc::stress
