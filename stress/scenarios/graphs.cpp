// Scenarios about the shape of the heap.
#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

class RandomGraph final : public Scenario {
 public:
  using Scenario::Scenario;

 private:
  void step(Worker& worker) override {
    mutate(worker);
    // One thread only: a queue of full collections would leave no room for a concurrent scan.
    if (worker.index == 0 && worker.random.one_in(2000) && !awaits_scan()) {
      runtime.collect(static_cast<int>(worker.random.below(3)));
    }
  }
};

// Plain memory that a pause reads, so TSan checks that a pause is ordered with every thread.
struct Bag final : Object {
  Entry entry;
  std::vector<Field<Node>> nodes;

  void traverse(Visitor& visit) {
    for (auto& node : nodes) visit(node);
  }
};

class HandWrittenTraverse final : public Scenario {
 public:
  using Scenario::Scenario;

 private:
  void step(Worker& worker) override {
    mutate(worker);
    const Ref<Node> node = worker.hand.any();
    if (!node || !worker.random.one_in(4)) return;
    if (const Ref<Bag> bag = static_ref_cast<Bag>(node->attachment())) {
      rummage(worker, *node, *bag);
    } else {
      Ref<Bag> fresh = make<Bag>();
      fresh->nodes.emplace_back(node);
      node->attach(std::move(fresh));
    }
  }

  static void rummage(Worker& worker, const Node& owner, Bag& bag) {
    Ref<Node> other = worker.hand.any();
    const CriticalSection section(bag);
    bag.entry.id();
    require(bag.nodes.front().get() == &owner, "a reachable object lost an edge");
    if (other && owner.may_hold(*other)) bag.nodes.emplace_back(std::move(other));
    worker.hand.keep(worker.random.pick(bag.nodes));
    if (bag.nodes.size() > 8) {
      bag.nodes.resize(1);
      bag.nodes.shrink_to_fit();
    }
  }
};

// A type holds one of its instances, which holds the type through its header.
struct Class final : Type<Node> {
  Class() : Type("a class made at run time, with a name too long for a string's own buffer") {}

  Entry entry;
  AtomicField<Node> prototype;
  using Edges = ftgc::Edges<&Class::prototype>;
};

class RunTimeTypes final : public Scenario {
 public:
  explicit RunTimeTypes(Stage& on) : Scenario(on) {
    for (auto& slot : classes_) slot = make_class();
  }

  // The audit of reachability knows nothing of types, so it is left nothing to reach.
  void check() override { stage.graph.clear(); }

 private:
  static Ref<Class> make_class() {
    Ref<Class> type = make<Class>();
    if (thread_random().one_in(2)) type->prototype = type->make();
    return type;
  }

  Ref<Node> make_node(Worker& worker) override {
    return worker.random.pick(classes_).load()->make();
  }

  void step(Worker& worker) override {
    mutate(worker);
    if (worker.random.one_in(30)) worker.random.pick(classes_) = make_class();
    if (const Ref<Node> node = worker.hand.any()) {
      const auto* type = static_cast<const Class*>(Class::of(*node));
      type->entry.id();
      require(type_name(*node) == type->name(), "an instance lost the name of its type");
      if (const Ref<Node> prototype = type->prototype.load()) prototype->entry.id();
    }
  }

  std::array<AtomicField<Class>, 3> classes_;
};

// Enough objects for a collection to share its work between threads.
class LargeHeap final : public Scenario {
 public:
  explicit LargeHeap(Stage& on) : Scenario(on) {
    std::vector<Ref<Branch>> branches(kBranches);
    for (auto& branch : branches) branch = make<Branch>();
    // A binary tree whose leaves point at random branches, so that markers meet.
    for (std::size_t index = 0; index != kBranches; ++index) {
      for (std::size_t side = 0; side != 2; ++side) {
        const std::size_t child = 2 * index + 1 + side;
        branches[index]->sides[side] =
            child < kBranches ? branches[child] : thread_random().pick(branches);
      }
    }
    held_ = branches.front();
    if (thread_random().one_in(2)) rooted_ = held_;
  }

  void check() override {
    require(ledger::mortals() >= kBranches, "part of a reachable tree was destroyed");
  }

 private:
  static constexpr std::size_t kBranches = 320'000;

  struct Branch final : Object {
    Entry entry;
    std::array<Field<Branch>, 2> sides;
    using Edges = ftgc::Edges<&Branch::sides>;
  };

  void step(Worker& worker) override {
    mutate(worker);
    Ref<Branch> branch = held_;
    for (int depth = 0; depth != 24; ++depth) {
      branch = worker.random.pick(branch->sides);
      require(branch != nullptr, "a reachable object lost an edge");
      branch->entry.id();
    }
    if (worker.index == 0 && worker.random.one_in(100)) {
      runtime.collect();
      collected_.count();
    }
  }

  Goal& collected_ = stage.add_goal("the large heap is collected");
  Ref<Branch> held_;
  Root<Branch> rooted_;
};

}  // namespace

std::vector<ScenarioInfo> graph_scenarios() {
  return {
      {"graph", "threads rewire one shared graph at random", create<RandomGraph>},
      {"traverse", "cycles through vectors that a hand-written traverse reports",
       create<HandWrittenTraverse>},
      {"types", "types made at run time die with their instances, or in cycles with them",
       create<RunTimeTypes>},
      {"large-heap", "parallel collections of 320,000 objects while threads walk them",
       create<LargeHeap>,
       [](Options& options) {
         options.workers = 3;
         options.automatic = false;
       },
       false},
  };
}

}  // namespace ftgc::stress
