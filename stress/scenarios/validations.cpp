// Scenarios about the validation that `concurrent` makes of a large cycle while threads run.
#include <array>
#include <memory>
#include <mutex>
#include <optional>

#include "gc/heap/barrier.h"
#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/ring.h"

namespace ftgc::stress {
namespace {

// The scenarios look at the collector only to time their moves, and to tell that those were timely.
bool barrier_is_up() { return detail::heap_mode.watching.load(detail::relaxed); }
bool garbage_is_validated() {
  return detail::heap_mode.suspects_are_validated.load(detail::relaxed);
}
bool is_being_read(const Ref<Link>& ring) {
  return barrier_is_up() && detail::MapMarks::space(detail::Access::peek(ring)) == detail::kSuspect;
}

// When a ring that was let go is taken up again, by its weak reference.
enum class Cue : std::uint8_t { before_barrier, in_reading, before_verdict, never };

// Where threads take turns to play with one ring after another.
struct Table {
  Mutex mutex;
  Ref<Link> held;
  WeakRef<Link> weak;
  Cue cue = Cue::never;
  std::uint64_t held_until = 0;   // collections
  std::uint64_t next_act_at = 0;  // objects that validations have read

  AtomicField<Link> resurrected;
  std::mutex address_mutex;  // never held across a safepoint
  Link* address = nullptr;   // of the latest ring, until its destructor
};

struct TableRing : Ring {
  TableRing(Table& its_table, Goal& its_death) : table(its_table), death(its_death) {}
  ~TableRing() {
    const std::lock_guard lock(table.address_mutex);
    if (table.address == this) table.address = nullptr;
    death.count();
  }

  Table& table;
  Goal& death;
};

struct ReturningRing final : TableRing {
  ReturningRing(Table& its_table, Goal& its_death, Stage& its_stage)
      : TableRing(its_table, its_death), stage(its_stage) {}
  ~ReturningRing() {
    require(ledger::was_finalized(entry.id()), "a ring was destroyed without its finalizer");
  }

  void finalize() {
    entry.note_finalized();
    require_whole();
    require(first_weak.expired(), "a finalizer found a weak reference to its ring uncleared");
    if (!stage.finalizers.enter()) return;
    table.resurrected = Ref<Link>(this);
    stage.finalizers.leave();
  }

  Stage& stage;
  WeakRef<Link> first_weak;  // no edge, so only the clearing of its target's references reaches it
};

// A scan seldom takes a live ring for dead. So each is let go, and is taken up again once it has
// been guessed. A listener gives the cues that fall just before a pause.
class RingTables : public Scenario {
 public:
  explicit RingTables(Stage& on) : Scenario(on) {
    if (!is_concurrent()) return;
    stage.add_goal("a validation is spoiled", Step::validation_spoiled);
    stage.add_goal("a validation reads its counts again", Step::validation_recount);
    stage.add_goal("a validation is confirmed", Step::validation_confirmed);
    stage.add_goal("validated garbage is dealt with in slices", Step::validated_garbage_slice);
  }

  void work(Worker& worker) override {
    if (worker.index == 0) runtime.add_listener(prompter_);
    Scenario::work(worker);
  }

  // The rings and the listener use the tables.
  void check() override {
    runtime.remove_listener(prompter_);
    collect_everything(runtime);
    for (Table& table : tables_) {
      if (table.held) let_go(table);
      if (const Ref<Link> ring = table.resurrected.exchange(nullptr)) require_whole(ring);
    }
    collect_everything(runtime);
  }

 protected:
  virtual Ref<Ring> make_table_ring(Table& table) = 0;
  virtual Cue choose_cue(Random& random) = 0;
  virtual std::size_t choose_manner(Random& random) { return random.below(Ring::kFieldManners); }
  // Of a ring whose weak reference has expired.
  virtual Ref<Link> take_by_address(Table& /*table*/) { return nullptr; }
  virtual void note_resurrection() {}
  virtual void note_move_in_reading() {}
  virtual void note_revival_in_reading() {}
  virtual void note_refusal_of_validated_garbage() {}

  // One that only a validation can meet, and only when its reading yields to the other threads.
  Goal& add_goal_in_validation(const char* event) {
    return stage.add_goal(event, is_concurrent() && kHasYieldPoints ? 1 : 0);
  }

  Goal& death_ = stage.add_goal("a large ring is destroyed");

 private:
  struct Prompter final : Listener {
    explicit Prompter(RingTables& its_tables) : tables(its_tables) {}
    void on_start(const CollectionEvent& event) override { tables.before_pause(event.kind); }
    void on_stop(const CollectionEvent& /*event*/) override { tables.after_pause(); }
    RingTables& tables;
  };

  template <class Act>
  void at_free_tables(Act act) {
    for (Table& table : tables_) {
      if (const std::unique_lock lock(table.mutex, std::try_to_lock); lock) act(table);
    }
  }

  void before_pause(CollectionEvent::Kind kind) {
    const bool is_verdict = is_concurrent()
                                ? kind == CollectionEvent::Kind::batch && barrier_is_up()
                                : kind != CollectionEvent::Kind::young;
    if (!is_verdict && kind != CollectionEvent::Kind::scan) return;
    at_free_tables([&](Table& table) {
      if (table.held || table.cue != (is_verdict ? Cue::before_verdict : Cue::before_barrier))
        return;
      revive(table);
    });
  }

  void after_pause() {
    collections_.add();
    if (!garbage_is_validated()) return;
    at_free_tables([&](Table& table) {
      if (!table.held && table.cue == Cue::never && !revive(table))
        note_refusal_of_validated_garbage();
    });
  }

  void step(Worker& worker) override {
    if (!barrier_is_up() || worker.random.one_in(8)) mutate(worker);
    at_free_tables([&](Table& table) {
      table.held ? play(table, worker.random) : await_cue(table, worker.random);
    });
  }

  void play(Table& table, Random& random) {
    require(!table.weak.expired(), "a ring was condemned while a thread held it");
    if (barrier_is_up()) {
      if (is_time_to_act(table, random)) move_marble(table, random);
    } else if (collections_.get() >= table.held_until) {
      let_go(table);
      table.cue = choose_cue(random);
    } else if (random.one_in(16)) {
      move_marble(table, random);
    }
  }

  // A validation is fooled only by an error of exactly one, so there are few acts in each reading.
  static bool is_time_to_act(Table& table, Random& random) {
    const std::uint64_t read = runs_of(Step::validation_read);
    if (kHasYieldPoints && read < table.next_act_at) return false;
    table.next_act_at = read + 1 + random.below(kLeastSize);
    return true;
  }

  void move_marble(Table& table, Random& random) {
    if (is_being_read(table.held)) note_move_in_reading();
    std::optional<Detach> unattached;
    if (random.one_in(4)) unattached.emplace();
    static_cast<Ring&>(*table.held).move_marble(random);
  }

  void await_cue(Table& table, Random& random) {
    if (Ref<Link> resurrected = table.resurrected.exchange(nullptr)) {
      note_resurrection();
      hold(table, std::move(resurrected));
    } else if (table.weak.expired()) {
      Ref<Link> ring = take_by_address(table);
      hold(table, ring ? std::move(ring) : build_ring(table, random));
    } else if (table.cue == Cue::in_reading && barrier_is_up() && is_time_to_act(table, random)) {
      if (revive(table) && !barrier_is_up()) note_revival_in_reading();
    }
  }

  Ref<Link> build_ring(Table& table, Random& random) {
    const NoCollect so_that_the_table_is_soon_free;
    const Ref<Ring> ring = make_table_ring(table);
    // The larger is validated with all the other candidates, and the smaller as a component.
    Ring::build(ring, random.one_in(4) ? 4 * kLeastSize : kLeastSize,
                static_cast<Ring::Manner>(choose_manner(random)), random);
    const std::lock_guard lock(table.address_mutex);
    table.address = ring.get();
    return ring;
  }

  void hold(Table& table, Ref<Link> ring) {
    table.weak = WeakRef<Link>(ring);
    table.held = std::move(ring);
    begin_turn(table);
  }

  bool revive(Table& table) {
    table.held = table.weak.lock();
    if (table.held) begin_turn(table);
    return table.held != nullptr;
  }

  // It lasts through the pause that raises a barrier, and the one that would confirm the
  // validation.
  void begin_turn(Table& table) {
    require_whole(table.held);
    table.held_until = collections_.get() + 2;
    table.next_act_at = runs_of(Step::validation_read) + thread_random().below(kLeastSize);
  }

  static void let_go(Table& table) {
    require_whole(table.held);
    table.held = nullptr;
  }

  static void require_whole(const Ref<Link>& ring) {
    static_cast<const Ring&>(*ring).require_whole();
  }

  // Just too many for a batch under the shortest pauses.
  static constexpr std::size_t kLeastSize = 270;

  std::array<Table, 2> tables_;
  Relaxed<std::uint64_t> collections_;
  std::shared_ptr<Prompter> prompter_ = std::make_shared<Prompter>(*this);
};

class MovesInValidation : public RingTables {
 public:
  using RingTables::RingTables;

 private:
  Ref<Ring> make_table_ring(Table& table) override { return make<TableRing>(table, death_); }
  Cue choose_cue(Random& random) override {
    return random.one_in(3) ? Cue::never : Cue::before_barrier;
  }
  void note_move_in_reading() override { moved_.count(); }

  Goal& moved_ =
      add_goal_in_validation("a reference moves inside a ring that a validation is reading");
};

class ValuesInValidation final : public MovesInValidation {
 public:
  using MovesInValidation::MovesInValidation;

 private:
  std::size_t choose_manner(Random& random) override {
    return Ring::kFieldManners + random.below(Ring::kValueManners);
  }
};

class RevivalsInValidation final : public RingTables {
 public:
  using RingTables::RingTables;

 private:
  Ref<Ring> make_table_ring(Table& table) override {
    if (rings_.add() % 2 != 0) return make<TableRing>(table, death_);
    Ref<ReturningRing> ring = make<ReturningRing>(table, death_, stage);
    ring->first_weak = WeakRef<Link>(ring);
    return ring;
  }
  Cue choose_cue(Random& random) override {
    constexpr std::array kCues{Cue::in_reading, Cue::in_reading, Cue::before_verdict, Cue::never,
                               Cue::never};
    return random.pick(kCues);
  }
  Ref<Link> take_by_address(Table& table) override {
    const std::lock_guard lock(table.address_mutex);
    try {
      return Ref<Link>(table.address);
    } catch (const Error&) {  // it is past saving
      return nullptr;
    }
  }
  void note_resurrection() override { resurrected_.count(); }
  void note_revival_in_reading() override { revived_.count(); }
  void note_refusal_of_validated_garbage() override { refused_.count(); }

  Relaxed<unsigned> rings_;
  Goal& resurrected_ = stage.add_goal("a finalizer resurrects a large ring");
  Goal& revived_ =
      add_goal_in_validation("a weak reference revives a ring that a validation is reading");
  Goal& refused_ = add_goal_in_validation("a weak reference refuses a ring that is found dead");
};

}  // namespace

std::vector<ScenarioInfo> validation_scenarios() {
  return {
      {"proof-moves", "references are moved, swapped, copied and dropped inside a large candidate",
       create<MovesInValidation>, ask_for_shortest_pauses, true, 4},
      {"proof-values", "tagged values and whole Vectors are moved inside a large candidate",
       create<ValuesInValidation>, ask_for_shortest_pauses, true, 4},
      {"proof-revivals", "weak references, addresses and finalizers bring a large candidate back",
       create<RevivalsInValidation>, ask_for_shortest_pauses, true, 4},
  };
}

}  // namespace ftgc::stress
