// Scenarios about the parallel collections of `concurrent`, in whose pauses the stopped threads
// work.
#include <array>
#include <chrono>
#include <mutex>
#include <thread>
#include <vector>

#include "gc/control/collector.h"
#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/phoenix.h"

namespace ftgc::stress {
namespace {

bool is_helper() { return detail::Mutator::current_if_any()->is_helper; }

class WithHelpers : public Scenario {
 public:
  explicit WithHelpers(Stage& on) : Scenario(on) {
    if (!is_concurrent()) return;
    stage.add_goal("a parallel collection begins", Step::parallel_go);
    stage.add_goal("a thread takes others' root buffers", Step::parallel_take);
    stage.add_goal("a parallel collection tests a set", Step::parallel_test);
    if (has_helpers_) stage.add_goal("a helper joins as a worker", Step::parallel_wake);
    if (helpers_destroy_) stage.add_goal("a helper keeps its garbage", Step::parallel_destroy);
  }

 protected:
  // It asks for nothing where the leader destroys all garbage.
  Goal& add_goal_for_helpers(const char* event) {
    return stage.add_goal(event, helpers_destroy_ ? 1 : 0);
  }

 private:
  const bool has_helpers_ = is_concurrent() && detail::collector().workers.most_at_once() > 1;
  const bool helpers_destroy_ = has_helpers_ && !runtime.debug().check_verdicts;
};

// Garbage that only its destructors see, so that a helper keeps it.
class HelpersGarbage final : public WithHelpers {
 public:
  explicit HelpersGarbage(Stage& on) : WithHelpers(on), dropped_(on.threads) {}

  void check() override { collect_everything(runtime); }  // beads refer to the scenario

 private:
  struct Bead : Object {
    Bead(HelpersGarbage& its_scenario, Goal& goal, Ref<Node> its_anchor)
        : scenario(its_scenario), destroyed_by_helper(goal), anchor(std::move(its_anchor)) {}
    ~Bead() {
      if (anchor) anchor->entry.id();
      if (is_helper()) destroyed_by_helper.count();
      scenario.misbehave();
    }

    Entry entry;
    HelpersGarbage& scenario;
    Goal& destroyed_by_helper;
    Field<Bead> next;
    Field<Node> anchor;  // which is often in another worker's set
  };
  struct PlainBead final : Bead {
    using Bead::Bead;
    using Edges = ftgc::Edges<&Bead::next, &Bead::anchor>;
  };
  struct TraversedBead final : Bead {
    using Bead::Bead;
    void traverse(Visitor& visit) {
      if (const Ref<Node> counted_in_the_pause = anchor) maybe_yield("stress: in a traverse");
      visit(next);
      visit(anchor);
    }
  };
  using RecentIds = std::array<Relaxed<Id>, 16>;

  void step(Worker& worker) override {
    Random& random = worker.random;
    mutate(worker);
    // One custom-traced bead changes how all of a worker's garbage is destroyed, so they take
    // turns.
    if (random.one_in(2000)) traverses_.set(!traverses_.get());
    if (traverses_.get() != (worker.index % 2 == 0)) {
      const Id id = drop_necklace<PlainBead>(random, plain_);
      random.pick(dropped_[worker.index]).set(id);
    } else {
      drop_necklace<TraversedBead>(random, traversed_);
    }
    if (worker.index == 0 && blocked_helpers_.get() != 0 && random.one_in(8) && !awaits_scan()) {
      collect_beside_helper();
    }
  }

  template <class Kind>
  Id drop_necklace(Random& random, Goal& goal) {
    const Ref<Bead> last = make<Kind>(*this, goal, stage.graph.any_slot(random).load());
    Ref<Bead> first = last;
    for (std::size_t more = random.below(3); more != 0; --more) {
      Ref<Bead> bead = make<Kind>(*this, goal, nullptr);
      bead->next = std::exchange(first, bead);
    }
    last->next = first;
    return last->entry.id();
  }

  void collect_beside_helper() {
    std::vector<Id> garbage;
    for (const RecentIds& ids : dropped_) {
      for (const Relaxed<Id>& id : ids) garbage.push_back(id.get());
    }
    collect_everything(runtime);
    for (const Id id : garbage) require(!ledger::is_alive(id), "garbage outlived a collect()");
    collected_.count();
  }

  void misbehave() {
    if (stage.is_over.get()) return;
    Random& random = thread_random();
    switch (random.below(64)) {
      case 0:
        make_ring(2, [] { return make<Node>(); });
        if (is_helper()) allocated_.count();
        break;
      case 1:
        require(runtime.collect().status == CollectResult::Status::skipped,
                "a destructor ran a collection");
        break;
      case 2:
        safepoint();
        break;
      case 3:
        if (is_helper() && random.one_in(4)) block();
        break;
      default:
        break;
    }
  }

  // For long enough that other parallel collections go by.
  void block() {
    blocked_helpers_.add();
    {
      const Detach asleep;
      std::this_thread::sleep_for(std::chrono::microseconds(thread_random().below(4000)));
    }
    blocked_helpers_.subtract();
  }

  Goal& plain_ = add_goal_for_helpers("a helper destroys plain garbage");
  Goal& traversed_ = add_goal_for_helpers("a helper destroys custom-traced garbage");
  Goal& allocated_ = add_goal_for_helpers("a helper's destructor allocates");
  Goal& collected_ = add_goal_for_helpers("collect() is called while a helper's destructor blocks");
  Relaxed<bool> traverses_;
  Relaxed<unsigned> blocked_helpers_;
  std::vector<RecentIds> dropped_;  // by each thread
};

// Garbage that host code could see again, which the leader must take over. Each thread makes one
// kind, or else any of them would bring the others to the leader.
class ObservedGarbage final : public WithHelpers {
 public:
  using WithHelpers::WithHelpers;

 private:
  struct Lookout final : Leaf {
    explicit Lookout(const Ref<Node>& target) : target_id(target->entry.id()), weak(target) {}
    const Id target_id;
    WeakRef<Node> weak;
  };
  // What it leads to is held and cleared, and not only destroyed.
  struct Clasp final : Object {
    void traverse(Visitor& visit) { visit(node); }
    Field<Node> node;
  };

  void step(Worker& worker) override {
    mutate(worker);
    if (worker.random.one_in(2000)) shift_.add();
    switch ((worker.index + shift_.get()) % 3) {
      case 0:
        make_ring(2, [&] { return make<Phoenix>(stage, resurrected_); });
        break;
      case 1:
        watch_a_ring(worker.random);
        break;
      default:
        close_a_ring_with_another_thread();
    }
    upgrade(worker);
  }

  void watch_a_ring(Random& random) {
    const Ref<Node> ring = make_ring(2, [] { return make<Node>(); });
    if (random.one_in(8)) {
      Ref<Clasp> clasp = make<Clasp>();
      clasp->node = ring;
      ring->attach(std::move(clasp));
    }
    random.pick(lookouts_).store(make<Lookout>(ring));
  }

  void upgrade(Worker& worker) {
    const Ref<Lookout> lookout = worker.random.pick(lookouts_).load();
    if (!lookout) return;
    if (const Ref<Node> ring = lookout->weak.lock()) {
      require(ring->entry.id() == lookout->target_id, "a weak reference gave the wrong object");
      require(ring->follow(0)->follow(0) == ring, "a weak reference gave cleared garbage");
    } else {
      cleared_.count();
    }
  }

  // Each half is held from outside its own thread's set.
  void close_a_ring_with_another_thread() {
    const Ref<Node> own = make<Node>();
    if (const Ref<Node> other = half_ring_.exchange(nullptr)) {
      own->link(0, other);
      other->link(0, own);
      joined_.count();
    } else {
      half_ring_.store(own);
      maybe_yield("stress: half a ring waits");
    }
  }

  Goal& resurrected_ = stage.add_goal("finalizers resurrect objects", 20);
  Goal& cleared_ = stage.add_goal("weak references to cycles are cleared", 20);
  Goal& joined_ = stage.add_goal("threads close one another's cycles", 20);
  Relaxed<unsigned> shift_;
  std::array<AtomicField<Lookout>, 64> lookouts_;
  AtomicField<Node> half_ring_;
};

// Several threads hold garbage at once, and their destructors ask for each other's by address.
class HeldGarbage final : public WithHelpers {
 public:
  explicit HeldGarbage(Stage& on) : WithHelpers(on), desks_(on.threads) {}

  void check() override { collect_everything(runtime); }  // labels refer to the scenario

 private:
  struct Loop;
  // It dies as its loop is cleared, so it runs while the collector still holds that.
  struct Label final : Leaf {
    Label(HeldGarbage& its_scenario, Loop& its_loop, unsigned its_desk)
        : scenario(its_scenario), loop(its_loop), desk(its_desk) {}
    ~Label() { scenario.show(loop, desk); }

    HeldGarbage& scenario;
    Loop& loop;
    const unsigned desk;
  };
  struct Loop final : Object {
    void traverse(Visitor& visit) {
      visit(self);
      visit(label);
    }

    Entry entry;
    Field<Loop> self;
    Field<Label> label;
  };
  struct Desk {
    std::mutex mutex;
    Loop* shown = nullptr;
  };

  void step(Worker& worker) override {
    mutate(worker);
    const Ref<Loop> loop = make<Loop>();
    loop->self = loop;
    if (worker.random.one_in(4)) loop->label = make<Label>(*this, *loop, worker.index);
  }

  static bool is_given(Loop* loop) {
    try {
      Ref<Loop>(loop)->entry.id();
      return true;
    } catch (const Error&) {
      return false;
    }
  }

  static bool try_replace(Desk& desk, const Loop* expected, Loop* loop) {
    const std::lock_guard lock(desk.mutex);
    if (desk.shown != expected) return false;
    desk.shown = loop;
    return true;
  }

  void show(Loop& loop, unsigned desk) {
    if (stage.is_over.get()) return;
    require(!is_helper() || !is_given(&loop), "a helper was given its own garbage");
    ask_for_others();
    if (!try_replace(desks_[desk], nullptr, &loop)) return;
    if (thread_random().one_in(8)) {
      const Detach asleep;
      std::this_thread::sleep_for(std::chrono::microseconds(thread_random().below(200)));
    }
    try_replace(desks_[desk], &loop, nullptr);
  }

  void ask_for_others() {
    for (Desk& desk : desks_) {
      const std::lock_guard lock(desk.mutex);
      if (desk.shown == nullptr) continue;
      require(!is_given(desk.shown), "a destructor was given garbage that another thread holds");
      (is_helper() ? refused_to_helper_ : refused_to_leader_).count();
    }
  }

  Goal& refused_to_helper_ = add_goal_for_helpers("a helper is refused another thread's garbage");
  Goal& refused_to_leader_ = add_goal_for_helpers("a leader is refused a helper's garbage");
  std::vector<Desk> desks_;
};

}  // namespace

std::vector<ScenarioInfo> parallel_scenarios() {
  return {
      {"helpers", "helpers destroy their own garbage, whose destructors allocate and block",
       create<HelpersGarbage>, nullptr, true, 8},
      {"helpers-observed", "helpers find finalizers, weak references and halves of cycles",
       create<ObservedGarbage>, nullptr, true, 8},
      {"helpers-holding", "destructors ask by address for garbage that other threads hold",
       create<HeldGarbage>, nullptr, true, 8},
  };
}

}  // namespace ftgc::stress
