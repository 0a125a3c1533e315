// Scenarios about what a counted interpreter does: intern tables of raw pointers, and objects that
// must die on the thread that made them.
#include <array>
#include <mutex>
#include <optional>
#include <thread>

#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/mailbox.h"

namespace ftgc::stress {
namespace {

class RawTable final : public Scenario {
 public:
  using Scenario::Scenario;

  // The names use the table.
  void check() override {
    box_.receive();
    collect_everything(runtime);
  }

 private:
  struct Name;
  struct Bucket {
    std::mutex mutex;  // never held across a safepoint
    Name* name = nullptr;
  };
  struct Name : Leaf {
    Name(Bucket& its_bucket, bool is_in_cycle) : bucket(its_bucket), is_looped(is_in_cycle) {}
    ~Name() {
      maybe_yield("raw_table.dying");
      const std::lock_guard lock(bucket.mutex);
      if (bucket.name == this) bucket.name = nullptr;
    }

    Bucket& bucket;
    bool is_looped;
    Field<Name> self;
    using Edges = ftgc::Edges<&Name::self>;
  };

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(2)) mutate(worker);
    std::optional<Detach> unattached;
    if (random.one_in(4)) unattached.emplace();
    Bucket& bucket = buckets_[random.below(random.one_in(2) ? 2 : buckets_.size())];
    Ref<Name> name;
    {
      const std::lock_guard lock(bucket.mutex);
      name = try_ref(bucket.name);
      if (bucket.name != nullptr) (name ? found_ : refused_).count();
    }
    if (!name || random.one_in(4)) {
      name = make<Name>(bucket, random.one_in(4));
      if (name->is_looped) name->self = name;
      const std::lock_guard lock(bucket.mutex);
      bucket.name = name.get();
    }
    maybe_yield("raw_table.held");
    safepoint();
    require(name->entry.id() != 0 && name->is_looped == (name->self != nullptr),
            "a name was cleared while a thread held it");
    // Another thread may then drop the only reference.
    box_.receive();
    if (Ref<Leaf> sent = std::move(name); random.one_in(2)) box_.send(sent);
  }

  Goal& found_ = stage.add_goal("a name is found", 20);
  Goal& refused_ =
      stage.add_goal("a dying name is refused", kHasYieldPoints&& stage.threads > 1 ? 1 : 0);
  std::array<Bucket, 512> buckets_;
  Mailbox box_;
};

class BoundObjects final : public Scenario {
 public:
  using Scenario::Scenario;

  // No thread may end before the others have let go of its objects.
  void work(Worker& worker) override {
    const Attach attach(runtime);
    working_.add();
    steps_until_over(worker);
    for (AtomicField<Bound>& cell : cells_) cell = nullptr;
    working_.subtract();
    while (working_.get() != 0 || alive_.get() != 0) {
      runtime.collect();
      const Detach waiting;
      std::this_thread::yield();
    }
  }

 private:
  struct Bound : Object {
    static constexpr bool thread_bound = true;
    explicit Bound(BoundObjects& its_scenario) : scenario(its_scenario) { scenario.alive_.add(); }
    ~Bound() {
      require_at_home();
      scenario.alive_.subtract();
    }
    void require_at_home() const {
      require(maker == std::this_thread::get_id(),
              "a thread-bound object's code ran on another thread");
    }

    Entry entry;
    BoundObjects& scenario;
    std::thread::id maker = std::this_thread::get_id();
    AtomicField<Bound> next;
    using Edges = ftgc::Edges<&Bound::next>;
  };
  struct Finalized final : Bound {
    using Bound::Bound;
    void finalize() const {
      require_at_home();
      entry.note_finalized();
    }
  };

  // It closes cycles of one thread's objects, and of two threads'.
  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(2)) mutate(worker);
    const Ref<Bound> made = random.one_in(8) ? make<Finalized>(*this) : make<Bound>(*this);
    const Ref<Bound> old = random.pick(cells_).exchange(made);
    if (!old) return;
    old->entry.id();
    if (old->maker != made->maker) crossed_.count();
    if (random.one_in(2)) return;
    const Ref<Bound> partner = random.one_in(2) ? old : make<Bound>(*this);
    partner->next = old;
    old->next = partner;
  }

  Goal& crossed_ = stage.add_goal("a thread drops another's object", stage.threads > 1 ? 20 : 0);
  Relaxed<std::size_t> working_;
  Relaxed<std::size_t> alive_;
  std::array<AtomicField<Bound>, 64> cells_;
};

}  // namespace

std::vector<ScenarioInfo> interpreter_scenarios() {
  return {
      {"raw-table", "threads take references from a table of raw pointers, as its objects die",
       create<RawTable>},
      {"thread-bound",
       "objects that must die on their own threads are dropped and collected by others",
       create<BoundObjects>, nullptr, true, 4},
  };
}

}  // namespace ftgc::stress
