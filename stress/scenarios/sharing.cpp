// Scenarios about objects that all threads read at once.
#include <array>
#include <optional>
#include <string>
#include <thread>
#include <vector>

#include "gc/counts/owner.h"
#include "gc/counts/per_thread_counts.h"
#include "stress/scenario.h"
#include "stress/scenarios/mailbox.h"

namespace ftgc::stress {
namespace {

// Objects become hot and cool again while threads copy, pass on and drop them. No collection runs,
// so each must die by its last drop.
class Heat final : public Scenario {
 public:
  explicit Heat(Stage& on) : Scenario(on) {
    if (!has_free_threads()) return;
    stage.add_goal("an object becomes hot", Step::make_hot);
    stage.add_goal("a thread counts in its table", Step::table_count);
    stage.add_goal("a drop meets the last anchor", Step::last_anchor);
  }

  void work(Worker& worker) override {
    std::optional<Attach> attach;
    if (!has_free_threads() || worker.index % 2 == 0) attach.emplace(runtime);
    std::array<Ref<Leaf>, 3> held;
    while (go_on(worker)) {
      step(worker);
      use(worker.random.pick(held), worker.random);
    }
  }

  void check() override {
    for (Mailbox& box : boxes_) box.receive();
    for (AtomicField<Handle>& handle : handles_) handle.store(nullptr);
    require(ledger::mortals() == 0, "an object that had been hot outlived its last reference");
  }

 private:
  struct Handle final : Leaf {
    explicit Handle(const Ref<Leaf>& target) : weak(target) {}
    WeakRef<Leaf> weak;
  };

  // The sampler seldom picks an object that lives so briefly, and picks fewer as more of them cool.
  void heat(detail::Header* object) const {
    if (!has_free_threads()) return;
    const detail::Visit visit;
    detail::Owner::disown(object);
    detail::make_hot(object);
  }

  void step(Worker& worker) override {
    if (!worker.random.one_in(16)) return;
    Ref<Leaf> kept = make<Leaf>();
    Ref<Leaf> sent = kept;
    if (worker.random.one_in(2)) worker.random.pick(handles_).store(make<Handle>(kept));
    detail::Header* header = detail::Access::peek(kept);
    if (!detail::is_mine(header) || !worker.random.pick(boxes_).send(sent)) return;
    // The two steps of an owner's drop, between which the receiver may make the object hot.
    if (!has_free_threads()) return;
    maybe_yield("stress: half way through a count");
    kept->entry.id();
    detail::drop_local(detail::Access::take(kept));
  }

  void use(Ref<Leaf>& place, Random& random) {
    if (!place) return take_one(place, random);
    Ref<Leaf> copy = place;
    require(ref_count(*copy) > 1, "an object with two references passed for unique");
    if (random.one_in(8)) random.pick(boxes_).send(copy, random.one_in(4));
    place->entry.id();
    if (random.one_in(8)) heat(detail::Access::peek(place));
    if (random.one_in(4)) place = nullptr;
  }

  void take_one(Ref<Leaf>& place, Random& random) {
    if (random.one_in(2)) {
      place = random.pick(boxes_).receive();
    } else if (const Ref<Handle> handle = random.pick(handles_).load()) {
      if (!(place = handle->weak.lock())) return;
      require(handle->weak.lock() == place, "a weak reference lost a live target");
      upgraded_.count();
    }
    if (place && random.one_in(2)) heat(detail::Access::peek(place));
  }

  Goal& upgraded_ = stage.add_goal("weak references are upgraded", 20);
  std::array<Mailbox, 2> boxes_;
  std::array<AtomicField<Handle>, 2> handles_;
};

// Objects go from thread to thread, which copy and drop their handles on the way. No collection
// runs, so each must die by its last drop.
class Relay final : public Scenario {
 public:
  explicit Relay(Stage& on) : Scenario(on) {
    if (has_free_threads()) stage.add_goal("a reference is the only one", Step::sole_reference);
  }

  void work(Worker& worker) override {
    std::optional<Attach> attach;
    if (worker.index % 2 == 0) attach.emplace(runtime);
    steps_until_over(worker);
  }

  void check() override {
    for (Mailbox& box : boxes_) box.receive();
    safepoint();  // for what unattached threads have left to the holder of the single lock
    require(ledger::mortals() == 0, "an object outlived its last reference");
  }

 private:
  struct Tracked final : Leaf {
    Field<Leaf> unused;
    using Edges = ftgc::Edges<&Tracked::unused>;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    Ref<Leaf> held = random.pick(boxes_).receive();
    if (!held) held = random.one_in(2) ? make<Tracked>() : make<Leaf>();
    for (std::size_t copies = random.below(3); copies != 0; --copies) {
      Ref<Leaf> copy = held;
      if (random.one_in(2)) random.pick(boxes_).send(copy);
      maybe_yield("stress: between two copies");
    }
    held->entry.id();
    if (random.one_in(2)) random.pick(boxes_).send(held);
  }

  std::array<Mailbox, 2> boxes_;
};

// All threads lock the same few weak references again and again, while the targets die by counting,
// in cycles and through finalizers.
class Observers final : public Scenario {
 public:
  explicit Observers(Stage& on) : Scenario(on) {
    if (has_free_threads())
      stage.add_goal("a link is followed with no lock", Step::weak_without_lock);
  }

 private:
  struct Subject : Object {
    Entry entry;
    Field<Subject> self;
    using Edges = ftgc::Edges<&Subject::self>;
  };
  struct Finalized final : Subject {
    void finalize() {
      entry.note_finalized();
      maybe_yield("stress: in a finalizer");
    }
  };
  struct Observer final : Object {
    explicit Observer(const Ref<Subject>& subject) : weak(subject), is_looped(subject->self) {}
    WeakRef<Subject> weak;
    bool is_looped;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(4)) mutate(worker);
    AtomicField<Observer>& place = random.pick(observers_);
    const Ref<Observer> observer = place.load();
    bool was_alive = false;
    for (std::size_t looks = observer ? 1 + random.below(4) : 0; looks != 0; --looks) {
      const Ref<Subject> subject = observer->weak.lock();
      if (!subject) break;
      was_alive = true;
      require(!ledger::was_finalized(subject->entry.id()),
              "a weak reference gave a finalized object");
      require(observer->is_looped == (subject->self != nullptr), "a weak reference gave garbage");
    }
    if (was_alive && !random.one_in(64)) return;
    const Ref<Subject> subject = random.one_in(4) ? make<Finalized>() : make<Subject>();
    if (random.one_in(3)) subject->self = subject;
    place.store(make<Observer>(subject));
    std::this_thread::yield();
  }

  std::array<AtomicField<Observer>, 2> observers_;
};

// Most threads only read two dictionaries, which grow, shrink and replace their values.
class LockFreeReaders final : public Scenario {
 public:
  explicit LockFreeReaders(Stage& on) : Scenario(on) {
    for (std::size_t number = 0; number != kLasting; ++number) put(number);
    if (!has_free_threads()) return;
    stage.add_goal("a writer waits for readers", Step::readers_excluded);
    stage.add_goal("a writer meets readers that have no fence", Step::readers_unfenced);
  }

 private:
  static constexpr std::size_t kLasting = 8;  // these keys are never absent
  static constexpr std::size_t kKeys = 200;

  struct Value final : Leaf {
    explicit Value(std::size_t its_number) : number(its_number) {}
    std::size_t number;
  };

  // Too long to lie in the string itself.
  static std::string key_for(std::size_t number) {
    return "a key that is on the heap, number " + std::to_string(number);
  }

  void put(std::size_t number) {
    const Ref<Value> value = make<Value>(number);
    strong_->set(key_for(number), value);
    weak_->set(key_for(number), value);
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(8)) return change(random);
    const std::size_t number = random.below(random.one_in(2) ? kLasting : kKeys);
    const bool is_strong = random.one_in(2);
    const Ref<Value> value =
        is_strong ? strong_->get(key_for(number)) : weak_->get(key_for(number));
    require(value || !is_strong || number >= kLasting, "a reader missed a key that was there");
    if (!value) return;
    value->entry.id();
    require(value->number == number, "a reader got another key's value");
    found_.count();
  }

  void change(Random& random) {
    if (!random.one_in(100)) return put(random.below(kKeys));
    for (std::size_t number = kLasting; number != kKeys; ++number) strong_->erase(key_for(number));
  }

  Goal& found_ = stage.add_goal("readers find values", 100);
  const Ref<Dict<std::string, Value>> strong_ = make<Dict<std::string, Value>>();
  const Ref<WeakValueDict<std::string, Value>> weak_ = make<WeakValueDict<std::string, Value>>();
};

}  // namespace

std::vector<ScenarioInfo> sharing_scenarios() {
  return {
      {"heat", "objects become hot and cool again, and each dies with no collection", create<Heat>,
       [](Options& options) { options.automatic = false; }, false},
      {"relay", "objects pass through threads that copy them, and each dies with no collection",
       create<Relay>, [](Options& options) { options.automatic = false; }, false, 4},
      {"observers", "threads lock the same weak references with no lock while the targets die",
       create<Observers>},
      {"readers", "threads read dictionaries with no lock while others change them",
       create<LockFreeReaders>, nullptr, false},
  };
}

}  // namespace ftgc::stress
