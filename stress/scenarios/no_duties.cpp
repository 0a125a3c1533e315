// Scenarios about threads that owe the runtime nothing: they reach no safepoint but `make`, and may
// stop anywhere.
#include <pthread.h>

#include <cerrno>
#include <csignal>
#include <mutex>
#include <optional>
#include <thread>
#include <vector>

#include "stress/audit.h"
#include "stress/scenario.h"
#include "stress/scenarios/mailbox.h"

namespace ftgc::stress {
namespace {

void block_briefly(Random& random) {
  std::this_thread::sleep_for(std::chrono::microseconds(random.below(2000)));
}

class DutyFree : public Scenario {
 public:
  explicit DutyFree(Stage& on) : Scenario(on) {
    if (has_free_threads()) stage.add_goal("a pause evicts a thread", Step::evicted);
  }

 protected:
  void steps_with_no_safepoint(Worker& worker) {
    for (; !stage.is_over.get(); worker.count_operation()) step(worker);
  }
};

// No thread attaches. They make cycles under a lock that the destructors take.
class Pool final : public DutyFree {
 public:
  explicit Pool(Stage& on) : DutyFree(on) {
    stage.add_goal("a thread leaves a collection to the runtime's", Step::delegated);
  }

  void work(Worker& worker) override {
    is_in_pool = true;
    steps_with_no_safepoint(worker);
  }
  void check() override {
    collect_everything(runtime);
    const std::lock_guard lock(registry_);
    require(registered_ == 0, "a dead cycle was not destroyed");
  }

 private:
  static inline thread_local bool is_in_pool = false;

  // It dies only in a cycle, so no call of a pool thread's causes its death.
  struct Connection final : Leaf {
    explicit Connection(Pool& its_pool) : pool(its_pool) { ++pool.registered_; }
    ~Connection() {
      require(!is_in_pool, "an unattached thread ran a destructor that it had not caused");
      const std::lock_guard lock(pool.registry_);
      --pool.registered_;
      pool.closed_.count();
    }

    Pool& pool;
    Field<Connection> self;
    using Edges = ftgc::Edges<&Connection::self>;
  };

  void step(Worker& worker) override {
    if (worker.random.one_in(200)) block_briefly(worker.random);
    if (!worker.random.one_in(8)) return mutate(worker);
    const std::lock_guard lock(registry_);
    const Ref<Connection> connection = make<Connection>(*this);
    connection->self = connection;
  }

  Goal& closed_ = stage.add_goal("a destructor takes its factory's lock", 20);
  std::mutex registry_;
  long registered_ = 0;
};

// A signal stops a thread for a while at any instruction, as the loss of its core would.
class HalfWay final : public DutyFree {
 public:
  explicit HalfWay(Stage& on) : DutyFree(on), victims_(on.threads) {
    struct sigaction action{};
    action.sa_handler = stand_still;
    action.sa_flags = SA_RESTART;
    sigaction(SIGUSR1, &action, nullptr);
    stopped_inline.set(
        &stage.add_goal("a thread is stopped inside an inline path", has_free_threads() ? 1 : 0));
    if (!has_free_threads()) return;
    stage.add_goal("a pause is given up", Step::gave_up);
    stage.add_goal("a thread destroys an object whose owner is still running", Step::claim);
    stage.add_goal("an owner's late drop turns out to be the last", Step::found_dead);
    stage.add_goal("an owner follows a weak reference inline", Step::owner_retain);
  }

  void work(Worker& worker) override {
    std::optional<Attach> attach;
    if (worker.index % 2 == 1) attach.emplace(runtime);
    set_victim(worker, pthread_self());
    steps_with_no_safepoint(worker);
    set_victim(worker, std::nullopt);
  }

  void check() override {
    for (Mailbox& box : boxes_) box.receive();
  }

 private:
  static inline Relaxed<Goal*> stopped_inline;

  static void stand_still(int /*signal*/) {
    const int host_errno = errno;
    if (ftgc_detail_thread.in_inline_path) stopped_inline.get()->count();
    const timespec length{.tv_sec = 0, .tv_nsec = 600'000};
    nanosleep(&length, nullptr);
    errno = host_errno;
  }

  struct Victim {
    std::mutex mutex;  // only a try_lock meets another thread's, so it orders next to nothing
    std::optional<pthread_t> thread;
  };
  void set_victim(const Worker& worker, std::optional<pthread_t> thread) {
    const std::lock_guard lock(victims_[worker.index].mutex);
    victims_[worker.index].thread = thread;
  }
  void stop_another(Worker& worker) {
    Victim& victim = worker.random.pick(victims_);
    const std::unique_lock lock(victim.mutex, std::try_to_lock);
    if (lock && victim.thread && &victim != &victims_[worker.index]) {
      pthread_kill(*victim.thread, SIGUSR1);
    }
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(64)) stop_another(worker);
    if (const Ref<Leaf> parcel = random.pick(boxes_).receive()) parcel->entry.id();
    switch (random.below(4)) {
      case 0:
        return count_slowly(random);
      case 1:
        return follow_weak_reference(random);
      case 2:
        return build_and_drop();
      default:
        return mutate(worker);
    }
  }

  struct Cell final : Object {
    Field<Cell> next;
    using Edges = ftgc::Edges<&Cell::next>;
  };

  // Nothing but inline births, stores and deaths.
  static void build_and_drop() {
    Ref<Cell> list;
    for (int made = 0; made != 16; ++made) {
      Ref<Cell> cell = make<Cell>();
      cell->next = std::move(list);
      list = std::move(cell);
    }
  }

  // A signal seldom falls between the test of ob_tid and the count. So this takes those two steps
  // itself, while another thread drops a reference that this one has counted.
  void count_slowly(Random& random) {
    Ref<Leaf> kept = make<Leaf>();
    Ref<Leaf> sent = kept;
    detail::Header* header = detail::Access::peek(kept);
    if (!detail::is_mine(header) || !random.pick(boxes_).send(sent)) return;
    const bool copies = random.one_in(2);
    random.one_in(16) ? block_briefly(random) : maybe_yield("stress: half way through a count");
    kept->entry.id();
    if (copies) {
      ftgc_detail_count_up(header->ob_ref_local.address());
      detail::Access::adopt<Leaf>(header)->entry.id();
      kept->entry.id();
    } else {
      detail::drop_local(detail::Access::take(kept));
    }
  }

  void follow_weak_reference(Random& random) {
    Ref<Leaf> sent = make<Leaf>();
    const WeakRef<Leaf> weak(sent);
    if (!random.pick(boxes_).send(sent)) return;
    for (int tries = 0; tries != 4; ++tries) {
      if (const Ref<Leaf> found = weak.lock()) found->entry.id();
    }
  }

  std::vector<Victim> victims_;
  std::array<Mailbox, 2> boxes_;
};

// Attached threads block and compute while their custom-traced objects are half changed.
class LateThreads final : public DutyFree {
 public:
  using DutyFree::DutyFree;

  void work(Worker& worker) override {
    std::optional<Attach> attach;
    if (worker.index % 4 != 3) attach.emplace(runtime);
    steps_with_no_safepoint(worker);
  }

 private:
  struct Shelf final : Leaf {
    void traverse(Visitor& visit) {
      require(!is_half_changed, "a pause read an object that a thread was changing");
      for (Field<Object>& item : items) visit(item);
    }

    std::vector<Field<Object>> items;
    bool is_half_changed = false;
  };

  void step(Worker& worker) override {
    mutate(worker);
    if (!is_attached() || !worker.random.one_in(16)) return;
    const Ref<Shelf> first = make<Shelf>();
    const Ref<Shelf> second = make<Shelf>();
    first->items = {second, worker.hand.any()};
    second->items = {first};
    first->is_half_changed = second->is_half_changed = true;
    first->items.swap(second->items);
    maybe_yield("stress: changing a standard container");
    if (worker.random.one_in(8)) block_briefly(worker.random);
    // This may enter the runtime, but is no safepoint.
    first->items.emplace_back(worker.hand.any());
    maybe_yield("stress: changing a standard container");
    first->is_half_changed = second->is_half_changed = false;
  }
};

}  // namespace

std::vector<ScenarioInfo> no_duty_scenarios() {
  return {
      {"pool", "no thread attaches, and destructors take the lock that their factory holds",
       create<Pool>},
      {"half-way", "threads stand still in the midst of inline paths and counts", create<HalfWay>,
       nullptr, true, 8},
      {"late-threads", "attached threads block while they change custom-traced objects",
       create<LateThreads>, nullptr, true, 8},
  };
}

}  // namespace ftgc::stress
