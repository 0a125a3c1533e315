// Scenarios about what the scan of `concurrent` reads a part at a time.
#include <algorithm>
#include <array>
#include <memory>
#include <mutex>
#include <vector>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// Its edges are in plain memory, so TSan reports a scan that reads them outside a pause.
struct Crate : Object {
  void require_intact() const {
    entry.id();
    Id sum = 0;
    for (const Field<Crate>& crate : contents) sum += crate ? crate->entry.id() : 0;
    require(sum == sum_of_ids, "a reachable object lost an edge");
  }
  void put(const Ref<Crate>& crate) {
    sum_of_ids += crate->entry.id();
    contents.emplace_back(crate);
  }
  // A pause may come from its destructor, while the vector that held it is half cleared.
  ~Crate() { safepoint(); }

  Entry entry;
  std::vector<Field<Crate>> contents;
  Id sum_of_ids = 0;
};

struct ListedCrate final : Crate {
  using Edges = ftgc::Edges<&Crate::contents>;
};

struct TraversedCrate final : Crate {
  void traverse(Visitor& visit) {
    for (Field<Crate>& crate : contents) visit(crate);
  }
};

// Its only cycles are of crates, so the scan frees none unless it uses the edges that it copied.
class CopiedEdges final : public Scenario {
 public:
  explicit CopiedEdges(Stage& on) : Scenario(on) {
    for (Shelf& shelf : shelves_) {
      for (Ref<Crate>& crate : shelf.crates) crate = make_crate(thread_random());
    }
    if (is_concurrent()) {
      stage.add_goal("a scan copies edges in more than one pause", Step::scan_between_copies);
    }
  }

 private:
  struct Shelf {
    Mutex mutex;
    std::array<Ref<Crate>, 48> crates;
  };

  static Ref<Crate> make_crate(Random& random) {
    if (random.one_in(2)) return make<ListedCrate>();
    return make<TraversedCrate>();
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    Shelf& shelf = random.pick(shelves_);
    const std::lock_guard lock(shelf.mutex);
    Ref<Crate>& crate = random.pick(shelf.crates);
    Crate& other = *random.pick(shelf.crates);
    crate->require_intact();
    for (const Field<Crate>& inner : crate->contents) inner->require_intact();
    switch (random.below(6)) {
      case 0:
        // No count changes, and no edge is stored.
        crate->contents.swap(other.contents);
        std::swap(crate->sum_of_ids, other.sum_of_ids);
        swapped_.count();
        break;
      case 1:
        crate->sum_of_ids = 0;
        crate->contents.clear();
        if (random.one_in(2)) crate->contents.shrink_to_fit();
        break;
      case 2:
        crate = make_crate(random);
        break;
      default:
        fill(crate, random);
    }
  }

  // What it puts in dies by its count, or in a cycle of its own, or in one with the crate.
  static void fill(const Ref<Crate>& crate, Random& random) {
    if (crate->contents.size() >= 8) return;
    const Ref<Crate> inner = make_crate(random);
    if (random.one_in(2)) inner->put(random.one_in(2) ? inner : crate);
    crate->put(inner);
  }

  Goal& swapped_ = stage.add_goal("vectors of edges are swapped", 20);
  std::array<Shelf, 8> shelves_;
};

// Each Root is freed as it goes, so a sanitizer reports a scan that keeps its place by one.
class ManyRoots final : public Scenario {
 public:
  explicit ManyRoots(Stage& on) : Scenario(on) {
    if (is_concurrent()) {
      stage.add_goal("a scan stops in the midst of the roots", Step::scan_among_roots);
    }
  }

  void work(Worker& worker) override {
    const Attach attach(runtime);
    std::vector<std::unique_ptr<Root<Node>>> roots(kRoots / stage.threads + 2);
    while (go_on(worker)) {
      step(worker);
      for (int turn = 0; turn != 4; ++turn) change(worker.random.pick(roots), worker);
    }
    if (worker.random.one_in(2)) roots.clear();
    const Detach so_that_no_pause_waits_for_the_rest;
    roots.clear();
  }

 private:
  static constexpr std::size_t kRoots = 512;

  void step(Worker& worker) override { mutate(worker); }

  static void change(std::unique_ptr<Root<Node>>& root, Worker& worker) {
    Random& random = worker.random;
    if (root && *root) worker.hand.keep((*root)->follow(0));
    Ref<Node> node =
        random.one_in(4) ? make_ring(2, [] { return make<Node>(); }) : worker.hand.any();
    if (root && random.one_in(4)) {
      *root = std::move(node);
    } else if (random.one_in(8)) {
      const Detach unattached;
      root = std::make_unique<Root<Node>>(std::move(node));
    } else {
      root = std::make_unique<Root<Node>>(std::move(node));
    }
  }
};

// Its garbage is old, so threads that make it outrun the scan.
class Assisting final : public Scenario {
 public:
  explicit Assisting(Stage& on) : Scenario(on) {
    if (is_concurrent()) stage.add_goal("a thread joins in a scan", Step::scan_assist);
  }

  void work(Worker& worker) override {
    const Attach attach(runtime);
    std::vector<Ref<Node>> rings(kRings / stage.threads + 1);
    while (go_on(worker)) {
      step(worker);
      worker.random.pick(rings) = make_ring(4, [] { return make<Node>(); });
    }
  }

 private:
  static constexpr std::size_t kRings = 256;

  void step(Worker& worker) override { mutate(worker); }
};

// Threads replace rings that only a validation can find dead, faster than one thread can sweep
// them.
class SharedSweeps final : public Scenario {
 public:
  explicit SharedSweeps(Stage& on) : Scenario(on) {
    if (is_concurrent()) stage.add_goal("a thread joins in a sweep", Step::sweep_helped);
  }

  void work(Worker& worker) override {
    const Attach attach(runtime);
    std::array<Ref<Bead>, 2> rings;
    while (go_on(worker)) {
      worker.random.pick(rings) = make_beads();
      step(worker);
    }
  }

 private:
  static constexpr std::size_t kBeads = 600;

  struct Bead final : Object {
    ~Bead() {
      require(!next, "garbage was destroyed before its edges into the rest were forgotten");
      if (thread_random().one_in(64)) maybe_yield("stress: in a swept destructor");
    }
    Entry entry;
    Field<Bead> next;
    Field<Leaf> outside;
    using Edges = ftgc::Edges<&Bead::next, &Bead::outside>;
  };

  [[nodiscard]] Ref<Bead> make_beads() const {
    Ref<Bead> first = make<Bead>();
    first->next = first;
    for (std::size_t made = 1; made != kBeads; ++made) {
      const Ref<Bead> bead = make<Bead>();
      bead->outside = made % 2 == 0 ? shared_ : make<Leaf>();
      bead->next = first->next;
      first->next = bead;
    }
    return first;
  }

  void step(Worker& worker) override {
    if (!awaits_scan() && worker.random.one_in(32)) runtime.collect(0);
  }

  const Ref<Leaf> shared_ = make<Leaf>();
};

}  // namespace

std::vector<ScenarioInfo> scan_scenarios() {
  return {
      {"copied-edges", "vectors of edges are swapped and cleared between the pauses that copy them",
       create<CopiedEdges>, ask_for_shortest_pauses},
      {"roots", "hundreds of Roots come and go while a scan reads them", create<ManyRoots>, nullptr,
       true, 8},
      {"assists", "threads that outrun a scan read parts of the heap beside it", create<Assisting>,
       nullptr, true, 8},
      {"shared-sweeps", "threads that outrun the collector destroy parts of its garbage",
       create<SharedSweeps>, ask_for_shortest_pauses, true, 4},
  };
}

}  // namespace ftgc::stress
