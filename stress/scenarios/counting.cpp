// Scenarios about reference counts that several threads change.
#include <optional>
#include <thread>
#include <vector>

#include "gc/counts/shared_count.h"
#include "gc/mutator/mutator.h"
#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/mailbox.h"

namespace ftgc::stress {
namespace {

struct TrackedLeaf final : Leaf {
  Field<Leaf> other;
  using Edges = ftgc::Edges<&TrackedLeaf::other>;
};

Ref<Leaf> make_parcel(Random& random) {
  if (random.one_in(2)) return make<Leaf>();
  Ref<TrackedLeaf> parcel = make<TrackedLeaf>();
  if (random.one_in(2)) parcel->other = make<Leaf>();
  return parcel;
}

// The owner and other threads count, and let go, in every order.
class Handoff final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    std::array<Ref<Leaf>, 4> kept;  // dropped after the thread has left the runtime
    const Attach attach(runtime);
    while (go_on(worker)) {
      step(worker);
      Ref<Leaf>& place = worker.random.pick(kept);
      if (place) place->entry.id();
      place = exchange_parcels(worker.random);
    }
  }

 private:
  void step(Worker& worker) override {
    if (worker.random.one_in(2)) mutate(worker);
    if (worker.random.one_in(50)) {
      const Detach asleep;
      maybe_yield("stress: the owner is detached");
    }
  }

  // Returns a reference to keep for a while, or nothing.
  Ref<Leaf> exchange_parcels(Random& random) {
    Ref<Leaf> parcel = random.pick(boxes_).receive();
    if (parcel) {
      received_.count();
    } else {
      parcel = make_parcel(random);
    }
    for (std::size_t copies = random.below(3); copies != 0; --copies) {
      Ref<Leaf> copy = parcel;
      random.pick(boxes_).send(copy);
    }
    maybe_yield("stress: between sending and dropping");
    parcel->entry.id();
    return random.one_in(2) ? parcel : nullptr;
  }

  Goal& received_ = stage.add_goal("objects change hands", 100);
  std::array<Mailbox, 8> boxes_;
};

// A receiver holds the only references to an object that its maker counted, and asks a weak one
// before and after it drops the last.
class WeakHandoff final : public Scenario {
 public:
  using Scenario::Scenario;

 private:
  struct Parcel final : Leaf {
    WeakRef<Leaf> self;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    Ref<Leaf> sent = make<Parcel>();
    static_cast<Parcel&>(*sent).self = sent;
    random.pick(boxes_).send(sent, random.one_in(2));

    std::optional<Detach> unattached;
    if (random.one_in(4)) unattached.emplace();
    Ref<Leaf> received = random.pick(boxes_).receive();
    if (!received) return;
    const WeakRef<Leaf> weak = static_cast<Parcel&>(*received).self;
    require(!weak.expired() && weak.lock() == received, "a weak reference lost a live target");
    received = nullptr;
    require(weak.expired() && !weak.lock(), "a weak reference gave a target that was dropped");
    asked_.count();
  }

  Goal& asked_ = stage.add_goal("a weak reference is asked after a drop", 100);
  std::array<Mailbox, 8> boxes_;
};

// Each thread sends objects to the next, which drops them. No collection runs, and a thread sends
// no more while a few are alive. So an object that outlives its last reference stops it for good.
class PromptDeath final : public Scenario {
 public:
  explicit PromptDeath(Stage& on) : Scenario(on), inboxes_(on.threads) {}

  void work(Worker& worker) override {
    Inbox& neighbour = inboxes_[(worker.index + 1) % stage.threads];
    std::array<Id, kAway> away{};
    const Attach attach(runtime);
    for (std::size_t sent = 0; go_on(worker);) {
      step(worker);
      const std::size_t box = worker.random.below(kAway);
      if (ledger::is_alive(away[box])) continue;
      Ref<Leaf> parcel = make_parcel(worker.random);
      away[box] = parcel->entry.id();
      if (!neighbour[box].send(parcel, !worker.random.one_in(4))) continue;
      if (++sent == 3 * kAway) flowing_.count();
      if (worker.index == 0 && sent % kAway == 0) sleep_until_dead(worker, away[box]);
    }
  }

  void check() override {
    for (Inbox& inbox : inboxes_) {
      for (Mailbox& box : inbox) box.receive();
    }
    require(ledger::mortals() == 0, "an object outlived its last reference and its owner");
  }

 private:
  static constexpr std::size_t kAway = 4;
  using Inbox = std::array<Mailbox, kAway>;

  void step(Worker& worker) override {
    if (const Ref<Leaf> parcel = worker.random.pick(inboxes_[worker.index]).receive()) {
      parcel->entry.id();
    } else if (worker.random.one_in(64)) {
      std::this_thread::yield();
    }
  }

  void sleep_until_dead(Worker& worker, Id id) {
    std::optional<Detach> asleep;
    if (!has_free_threads() || worker.random.one_in(2)) asleep.emplace();
    for (; ledger::is_alive(id) && !stage.is_over.get(); worker.count_operation()) {
      std::this_thread::yield();
    }
    if (!ledger::is_alive(id)) slept_.count();
  }

  Goal& flowing_ = stage.add_goal("each thread's objects die without a collection", stage.threads);
  Goal& slept_ = stage.add_goal("objects die while their owner sleeps", 2);
  std::vector<Inbox> inboxes_;
};

// Each thread counts several references to an object, and keeps them until a pause may have lent
// them to the shared count. Then it and other threads let them go, one at a time.
class DecrementBarriers final : public Scenario {
 public:
  explicit DecrementBarriers(Stage& on) : Scenario(on) {
    if (!is_concurrent()) return;
    stage.add_goal("an owner takes a loan back", Step::take_back_loan);
    stage.add_goal("a decrement barrier leads to a dead cycle",
                   Step::candidate_roots_found_garbage);
  }

  // Only a full collection may take the place of a merge.
  void check() override {
    require(!is_concurrent() || collected_singles_.get() == 0 ||
                full_collections() != full_collections_before_,
            "an object in no cycle was left for a collection");
    for (Mailbox& box : boxes_) box.receive();
    collect_everything(runtime);  // objects refer to the scenario
  }

  void work(Worker& worker) override {
    std::array<Ref<Leaf>, 2> received;  // dropped after the thread has left the runtime
    const Attach attach(runtime);
    std::array<Bundle, 48> bundles;
    for (Bundle* bundle = bundles.data(); go_on(worker);) {
      step(worker);
      const bool fills = bundle->empty();
      fills ? fill(*bundle, worker.random) : thin_out(*bundle, worker.random);
      // It tends to stay, so that its next drop meets that of the reference which it has sent.
      if (fills || worker.random.one_in(4)) bundle = &worker.random.pick(bundles);
      for (Ref<Leaf>& place : received) use(place, worker.random);
    }
  }

 private:
  using Bundle = std::vector<Ref<Leaf>>;
  struct WeakHandle final : Leaf {
    explicit WeakHandle(const Ref<Leaf>& target) : weak(target) {}
    WeakRef<Leaf> weak;
  };

  struct Bundled final : Leaf {
    explicit Bundled(Relaxed<unsigned>* if_collected) : count_if_collected(if_collected) {}
    ~Bundled() {
      require(ref_count(*this) == 0, "an object died with a count");
      if (count_if_collected != nullptr && detail::Mutator::current_if_any()->collecting) {
        count_if_collected->add();
      }
    }

    Relaxed<unsigned>* count_if_collected;
    Field<Leaf> self;
    using Edges = ftgc::Edges<&Bundled::self>;
  };

  [[nodiscard]] std::uint64_t full_collections() const {
    return runtime.stats().generations[2].collections;
  }

  void step(Worker& worker) override {
    if (worker.random.one_in(2)) mutate(worker);
  }

  void fill(Bundle& bundle, Random& random) {
    constexpr std::size_t kMoreThanALevelHolds = 12;
    const bool is_cycle = random.one_in(4);
    const Ref<Bundled> object = make<Bundled>(is_cycle ? nullptr : &collected_singles_);
    bundle.assign(2 + random.below(random.one_in(8) ? kMoreThanALevelHolds : 3), object);
    if (is_cycle) object->self = object;
    if (random.one_in(4)) random.pick(weak_handles_).store(make<WeakHandle>(object));
  }

  void thin_out(Bundle& bundle, Random& random) {
    bundle.back()->entry.id();
    if (random.one_in(2) && random.pick(boxes_).send(bundle.back())) {
      maybe_yield("stress: between sending and dropping");
    }
    bundle.pop_back();
  }

  // It counts little, since a count by another thread ends the shortcuts that are under test.
  void use(Ref<Leaf>& place, Random& random) {
    if (place) {
      place->entry.id();
      require(!detail::has_died(detail::header_of(place.get())), "a live object passed for dead");
      if (random.one_in(32)) Ref<Leaf>(place.get())->entry.id();
      if (random.one_in(2)) place = nullptr;
    } else if (!random.one_in(8)) {
      if ((place = random.pick(boxes_).receive())) received_.count();
    } else if (const Ref<WeakHandle> handle = random.pick(weak_handles_).load()) {
      if ((place = handle->weak.lock())) upgraded_.count();
    }
  }

  Goal& received_ = stage.add_goal("references change hands", 100);
  Goal& upgraded_ = stage.add_goal("weak references are upgraded", 20);
  const std::uint64_t full_collections_before_ = full_collections();
  Relaxed<unsigned> collected_singles_;
  std::array<Mailbox, 2> boxes_;
  std::array<AtomicField<WeakHandle>, 16> weak_handles_;
};

// Objects turn immortal, or take per-thread counts, while other threads are counting them.
class HotObjects final : public Scenario {
 public:
  using Scenario::Scenario;

  ~HotObjects() override {
    for (const AtomicField<Node>& slot : immortals_) {
      const Ref<Node> node = slot.load();
      if (!node) continue;
      require(is_immortal(*node), "an object stopped being immortal");
      for (std::size_t edge = 0; edge != Node::kEdges; ++edge) node->link(edge, nullptr);
    }
  }

 private:
  void step(Worker& worker) override {
    mutate(worker);
    const Ref<Node> node = worker.hand.any();
    if (node && worker.random.one_in(16)) promote(worker, node);

    const Ref<Node> hot = hot_.load();
    if (!hot) return;
    std::array<Ref<Node>, 4> copies;
    copies.fill(hot);
    if (worker.random.one_in(8)) worker.hand.keep(hot);
    hot->entry.id();
  }

  void promote(Worker& worker, const Ref<Node>& node) {
    hot_.store(node);
    if (count_per_thread(*node)) deferred_.count();
    Ref<Node> chosen = worker.random.one_in(2) ? worker.hand.any() : node;
    if (!chosen || is_immortal(*chosen) || !worker.random.one_in(8)) return;
    // Each is a leak by design, so a round makes few.
    const std::size_t index = immortal_count_.add();
    if (index >= immortals_.size() || !chosen->entry.note_immortal()) return;
    make_immortal(*chosen);
    immortals_[index].store(std::move(chosen));
    immortalized_.count();
  }

  Goal& deferred_ = stage.add_goal("objects take per-thread counts", 20);
  Goal& immortalized_ = stage.add_goal("an object turns immortal");
  AtomicField<Node> hot_;
  Relaxed<std::size_t> immortal_count_;
  std::array<AtomicField<Node>, 16> immortals_;
};

}  // namespace

std::vector<ScenarioInfo> counting_scenarios() {
  return {
      {"handoff", "owners and other threads drop the same objects in every order", create<Handoff>},
      {"weak-handoff", "weak references give an object until its last drop, on whichever thread",
       create<WeakHandoff>, nullptr, false},
      {"prompt-death", "what another thread drops dies with no collection, whatever its owner does",
       create<PromptDeath>, [](Options& options) { options.automatic = false; }, false},
      {"tripwires", "owners take back the references that pauses lent, while others drop theirs",
       create<DecrementBarriers>, nullptr, true, 8},
      {"hot", "objects take per-thread counts, or turn immortal, while all threads use them",
       create<HotObjects>},
  };
}

}  // namespace ftgc::stress
