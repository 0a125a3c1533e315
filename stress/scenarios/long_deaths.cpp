// Scenarios about destruction that is too long to be done at one go.
#include <algorithm>
#include <mutex>
#include <optional>

#include "stress/audit.h"
#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// Nothing in its destructor is a safepoint, so a pause must evict the thread.
struct Domino final : Object {
  Domino(Ref<Domino> its_next, Ref<Node> its_node)
      : next(std::move(its_next)), node(std::move(its_node)) {}
  ~Domino() {
    maybe_yield("stress: in a cascade");
    if (node) require(node->entry.id() == node_id, "the edge of a dying object lost its target");
  }

  Entry entry;
  Field<Domino> next;
  Field<Node> node;
  Id node_id = node ? node->entry.id() : 0;
  using Edges = ftgc::Edges<&Domino::next, &Domino::node>;
};

// A pause in the midst of a cascade finds cycles that only dead dominoes hold, and must keep them.
class Cascades final : public Scenario {
 public:
  explicit Cascades(Stage& on) : Scenario(on) {
    if (has_free_threads()) stage.add_goal("a pause evicts a thread", Step::evicted);
  }

 private:
  static constexpr std::size_t kLength = 2500;

  void step(Worker& worker) override {
    mutate(worker);
    if (wants_pause_.exchange(false)) verify_heap(runtime);
    if (!worker.random.one_in(16)) return;
    if (const std::unique_lock lock(one_at_a_time_, std::try_to_lock); lock) topple(worker);
  }

  void topple(Worker& worker) {
    const NoCollect since_the_other_threads_make_the_pauses;
    Ref<Domino> first = make<Domino>(nullptr, nullptr);
    const Id last = first->entry.id();
    for (std::size_t made = 1; made != kLength; ++made) {
      Ref<Node> node =
          worker.random.one_in(16) ? make_ring(1, [] { return make<Node>(); }) : nullptr;
      first = make<Domino>(std::move(first), std::move(node));
    }
    wants_pause_.set(true);
    first = nullptr;
    require(!ledger::is_alive(last), "a cascade ended before its last object");
    toppled_.count();
  }

  Mutex one_at_a_time_;
  Relaxed<bool> wants_pause_;
  Goal& toppled_ = stage.add_goal("a long chain is destroyed");
};

// Its span is too long for one slice of a sweep.
struct Fan : Object {
  static constexpr std::size_t kWidth = 1100;

  Fan(TailSpace<Field<Object>> space, Goal& its_death) : ribs(std::move(space)), death(its_death) {}
  ~Fan() { death.count(); }

  Entry entry;
  Field<Object> handle;
  Tail<Field<Object>> ribs;
  Goal& death;
  using Edges = ftgc::Edges<&Fan::handle, &Fan::ribs>;
};

struct FinalizedFan final : Fan {
  using Fan::Fan;
  void finalize() {
    entry.note_finalized();
    require(std::ranges::count(ribs, nullptr) == 0, "a finalizer found its edges cleared");
  }
};

class WideDeaths final : public Scenario {
 public:
  explicit WideDeaths(Stage& on) : Scenario(on) {
    stage.add_goal("a sweep stops inside a wide object", Step::sweep_inside_span);
  }

  void check() override {
    for (AtomicField<Object>& slot : waiting_) drop_later(slot.exchange(nullptr));
  }

 private:
  // Nothing in the runtime keeps threads from handing over more than it can drop.
  static constexpr std::size_t kMostAlive = 10'000;

  void step(Worker& worker) override {
    Random& random = worker.random;
    mutate(worker);
    if (!random.one_in(32) || ledger::mortals() > kMostAlive) return;
    // Most often another thread made the one that comes out, and it may have grown old.
    Ref<Object> taken = random.pick(waiting_).exchange(make_fan(worker));
    std::optional<Detach> unattached;
    if (random.one_in(4)) unattached.emplace();
    drop_later(std::move(taken));
  }

  // It dies in a cycle, or with a cycle that holds it, or by its count.
  Ref<Object> make_fan(Worker& worker) {
    Random& random = worker.random;
    const std::size_t fate = random.below(3);
    Goal& death = fate == 2 ? dropped_ : collected_;
    const Ref<Fan> fan = random.one_in(3)
                             ? make_with_tail<FinalizedFan, Field<Object>>(Fan::kWidth, death)
                             : make_with_tail<Fan, Field<Object>>(Fan::kWidth, death);
    Ref<Object> rib = make<Leaf>();
    for (Field<Object>& slot : fan->ribs) {
      if (random.one_in(32)) rib = make_rib(worker, fate == 0 ? fan : nullptr);
      slot = rib;
    }
    fan->handle = fate == 0 ? Ref<Object>(fan) : make<Leaf>();
    if (fate != 1) return fan;
    const Ref<Node> holder = make_ring(1, [] { return make<Node>(); });
    holder->attach(fan);
    return holder;
  }

  static Ref<Object> make_rib(Worker& worker, const Ref<Fan>& leading_back_to) {
    if (worker.random.one_in(3)) return make<Leaf>();
    if (Ref<Node> live = worker.hand.any(); live && worker.random.one_in(2)) return live;
    const Ref<Node> node = make<Node>();
    node->attach(leading_back_to);
    return node;
  }

  Goal& collected_ = stage.add_goal("a collection destroys a wide object", 2);
  Goal& dropped_ = stage.add_goal("drop_later destroys a wide object", 2);
  std::array<AtomicField<Object>, 4> waiting_;
};

}  // namespace

std::vector<ScenarioInfo> long_death_scenarios() {
  return {
      {"cascades", "pauses in the midst of the destruction of a long chain", create<Cascades>,
       nullptr, true, 8},
      {"wide-deaths", "collections and drop_later empty wide objects in slices", create<WideDeaths>,
       nullptr, true, 8},
  };
}

}  // namespace ftgc::stress
