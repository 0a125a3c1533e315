// Scenarios about what runs as objects die.
#include <chrono>
#include <new>
#include <stdexcept>
#include <thread>

#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/phoenix.h"

namespace ftgc::stress {
namespace {

class Finalizers : public Scenario {
 public:
  using Scenario::Scenario;

 protected:
  Ref<Node> make_node(Worker& worker) override {
    if (worker.random.one_in(2)) return make<Node>();
    return make<Phoenix>(stage, resurrected_);
  }
  void step(Worker& worker) override {
    mutate(worker);
    if (const Ref<Node> node = worker.hand.any(); node && worker.random.one_in(8)) {
      // Through a weak reference that a finalizer made, if there is one.
      worker.hand.keep(Phoenix::look_back(*node));
    }
  }

 private:
  Goal& resurrected_ = stage.add_goal("finalizers resurrect objects", 20);
};

class ChosenFinalizerThread final : public Finalizers {
 public:
  using Finalizers::Finalizers;

 private:
  void step(Worker& worker) override {
    if (worker.index != 0) {
      // Nothing in the runtime keeps many threads from outrunning the one that the host chose.
      if (ledger::mortals() < kMostWaiting) return Finalizers::step(worker);
      const Detach waiting;
      return std::this_thread::sleep_for(std::chrono::milliseconds(1));
    }
    FinalizerThread finalizers(runtime);
    while (go_on(worker) && !worker.random.one_in(500)) {
      Finalizers::step(worker);
      if (worker.random.one_in(10) && finalizers.run() != 0) ran_.count();
    }
  }

  static constexpr std::size_t kMostWaiting = 20'000;
  Goal& ran_ = stage.add_goal("the chosen thread runs finalizers");
};

struct Calls final : Leaf {
  Relaxed<unsigned> count;
};

// A weak reference that threads share, and what the suite knows of it.
struct Watch final : Object {
  Watch(const Ref<Node>& target, bool has_finalizer, bool with_callback)
      : target_id(target->entry.id()),
        may_return(has_finalizer),
        has_callback(with_callback),
        calls(make<Calls>()) {
    const auto on_death = [](const Ref<Calls>& counter) {
      counter->entry.id();
      require(counter->count.add() == 0, "a weak callback ran twice");
    };
    weak = has_callback ? WeakRef<Node>(target, make_callable<void()>(on_death, calls))
                        : WeakRef<Node>(target);
  }

  Entry entry;
  const Id target_id;
  const bool may_return;    // a finalizer may bring the target back
  const bool has_callback;  // with none, the target's owner may forget it and die inline
  Field<Calls> calls;
  WeakRef<Node> weak;
  using Edges = ftgc::Edges<&Watch::calls, &Watch::weak>;
};

struct Mortal final : Node {
  void finalize() { entry.note_finalized(); }
};

class WeakUpgrades final : public Scenario {
 public:
  using Scenario::Scenario;

  void check() override {
    collect_everything(runtime);
    for (const AtomicField<Watch>& slot : watches_) {
      const Ref<Watch> watch = slot.load();
      if (!watch) continue;
      const bool alive = ledger::is_alive(watch->target_id);
      require((watch->weak.lock() != nullptr) == alive,
              "a weak reference disagrees with the ledger");
      require(watch->calls->count.get() == (alive || !watch->has_callback ? 0 : 1),
              "a weak callback was lost, or early");
    }
  }

 private:
  void step(Worker& worker) override {
    if (worker.random.one_in(4)) {
      watch_a_node(worker);
    } else if (worker.random.one_in(3)) {
      upgrade(worker);
    } else {
      mutate(worker);
    }
  }

  void watch_a_node(Worker& worker) {
    Random& random = worker.random;
    Ref<Node> target = worker.hand.any();
    if (!target || !random.one_in(4)) target = random.one_in(3) ? make<Mortal>() : make<Node>();
    if (random.one_in(3)) target->link(1, target);
    const Ref<Watch> watch =
        make<Watch>(target, exact_cast<Mortal>(target.get()) != nullptr, random.one_in(2));
    if (random.one_in(4)) {
      target->attach(watch);  // so the weak reference may be garbage with its target
    } else {
      random.pick(watches_).store(watch);
    }
    maybe_yield("stress: before dropping a weak reference's target");
    require(watch->weak.lock() == target, "a weak reference to a live object was cleared");
  }

  void upgrade(Worker& worker) {
    const Ref<Watch> watch = worker.random.pick(watches_).load();
    if (!watch) return;
    if (Ref<Node> target = watch->weak.lock()) {
      require(target->entry.id() == watch->target_id, "a weak reference gave the wrong object");
      require(watch->calls->count.get() == 0, "a weak callback ran while its target lived");
      if (worker.random.one_in(8)) worker.hand.keep(std::move(target));
      upgraded_.count();
    } else {
      require(watch->may_return || watch->weak.expired(), "a dead weak reference came back");
      refused_.count();
    }
  }

  Goal& upgraded_ = stage.add_goal("weak references are upgraded", 20);
  Goal& refused_ = stage.add_goal("weak references are found dead", 20);
  std::array<AtomicField<Watch>, 4> watches_;
};

struct Ballast final : Leaf {
  explicit Ballast(TailSpace<char> space) : bytes(std::move(space)) {}
  Tail<char> bytes;
};

// Its constructor throws after it has taken a reference.
struct Stillborn final : Node {
  explicit Stillborn(Ref<Node> target) {
    link(0, std::move(target));
    safepoint();
    throw std::domain_error("a constructor that fails");
  }
};

class HeapLimit final : public Scenario {
 public:
  static constexpr std::size_t kLimit = std::size_t{4} << 20U;

  using Scenario::Scenario;

 private:
  void step(Worker& worker) override {
    try {
      mutate(worker);
      if (worker.random.one_in(50)) make<Stillborn>(worker.hand.any());
      if (refused_.is_met() ? worker.random.one_in(3000) && !awaits_scan()
                            : worker.random.one_in(100)) {
        fill();
      }
    } catch (const std::bad_alloc&) {
      refused_.count();
    } catch (const std::domain_error&) {
      thrown_.count();
    }
  }

  static void fill() {
    constexpr std::size_t kBytes = kLimit / 16;
    std::array<Ref<Ballast>, 64> ballast;
    for (auto& block : ballast) block = make_with_tail<Ballast, char>(kBytes);
    fail("a thread allocated four times the heap limit");
  }

  Goal& refused_ = stage.add_goal("the heap limit is reached");
  Goal& thrown_ = stage.add_goal("a constructor throws");
};

}  // namespace

std::vector<ScenarioInfo> death_scenarios() {
  return {
      {"weak", "weak references are upgraded while their targets die", create<WeakUpgrades>},
      {"finalizers", "finalizers resurrect, allocate and make weak references to their own cycles",
       create<Finalizers>},
      {"finalizer-thread", "the same, while one thread takes the finalizers and gives them back",
       create<ChosenFinalizerThread>},
      {"heap-limit", "threads run into the heap limit, and constructors throw", create<HeapLimit>,
       [](Options& options) { options.heap_limit = HeapLimit::kLimit; }},
  };
}

}  // namespace ftgc::stress
