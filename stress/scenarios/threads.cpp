// Scenarios about threads that come, go and wait.
#include <mutex>
#include <optional>
#include <thread>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

class ThreadChurn final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    if (worker.index % 4 == 1) return Scenario::work(worker);
    while (go_on(worker)) {
      if (worker.random.one_in(8)) {
        // Unlike a new thread, this one returns to the objects that it left.
        const Attach attach(runtime);
        step(worker);
        continue;
      }
      std::thread([&, seed = worker.random.next()] { live_briefly(worker.child(seed)); }).join();
      exited_.count();
    }
  }

 private:
  void step(Worker& worker) override { mutate(worker); }

  void live_briefly(Worker worker) {
    // Made before the runtime knows the thread, so destroyed after it has said farewell.
    thread_local Ref<Node> last_words;
    alignas(Attach) std::array<std::byte, sizeof(Attach)> storage{};
    const Attach* attach = ::new (storage.data()) Attach(runtime);
    for (std::size_t left = worker.random.below(200); left != 0 && go_on(worker); --left) {
      step(worker);
    }
    last_words = worker.hand.any();
    if (!worker.random.one_in(4)) attach->~Attach();  // or else it exits while attached
  }

  Goal& exited_ = stage.add_goal("threads exit and leave objects behind", 10);
};

// Balances are plain memory, so TSan checks each lock, and their sum checks it without TSan.
struct Account final : Leaf {
  long balance = 0;
};

// Its finalizer needs a lock that threads hold while they allocate.
struct Depositor final : Node {
  struct Vault {
    Mutex mutex;
    long deposits = 0;
  };
  static Vault& vault() {
    static constinit Vault instance;
    return instance;
  }

  void finalize() {
    entry.note_finalized();
    const std::lock_guard lock(vault().mutex);
    ++vault().deposits;
  }
};

class Blocking final : public Scenario {
 public:
  explicit Blocking(Stage& on) : Scenario(on) {
    for (auto& account : accounts_) account = make<Account>();
  }

  void check() override {
    long total = 0;
    for (const auto& account : accounts_) total += account->balance;
    require(total == 0, "two threads were in one critical section");
    require(initialisations_ == 1, "a OnceFlag did not run exactly once");
  }

 private:
  void step(Worker& worker) override {
    once_.call([this] {
      make_ring(50, [] { return make<Node>(); });
      ++initialisations_;
    });
    Random& random = worker.random;
    switch (random.below(24)) {
      case 0:
        sleep(worker);
        break;
      case 1:
        transfer(*random.pick(accounts_), *random.pick(accounts_));
        break;
      case 2:
        nest(worker, *random.pick(accounts_), *random.pick(accounts_));
        break;
      case 3:
        allocate_under_lock();
        break;
      default:
        mutate(worker);
    }
  }

  void sleep(Worker& worker) {
    const Detach asleep;
    maybe_yield("stress: detached");
    if (worker.random.one_in(4)) {
      const Attach callback(runtime);
      mutate(worker);
    }
  }

  static void transfer(Account& from, Account& to) {
    const CriticalSection section(from, to);
    const long balance = from.balance;
    make<Leaf>();  // a pause leaves the section held
    maybe_yield("stress: in a critical section");
    from.balance = balance - 1;
    ++to.balance;
  }

  // Other threads take the same two in the other order.
  void nest(Worker& worker, Account& outer, Account& inner) {
    const CriticalSection section(outer);
    {
      const CriticalSection nested(inner);
      ++inner.balance;
      if (worker.random.one_in(8)) sleep(worker);
      if (worker.random.one_in(100)) runtime.collect(0);
      ++inner.balance;
    }
    outer.balance -= 2;
  }

  // Cycles alone, so that only a collection could run a finalizer under the lock.
  static void allocate_under_lock() {
    const NoCollect no_finalizers;
    const std::lock_guard lock(Depositor::vault().mutex);
    make_ring(2, [] { return make<Depositor>(); });
    --Depositor::vault().deposits;
  }

  std::array<Ref<Account>, 3> accounts_;
  OnceFlag once_;
  int initialisations_ = 0;
};

// Half of the threads use objects without attaching, but for a moment now and then.
class UnattachedThreads final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    if (worker.index % 2 == 0) return Scenario::work(worker);
    while (go_on(worker)) {
      std::optional<Attach> moment;
      if (worker.random.one_in(100)) moment.emplace(runtime);
      step(worker);
    }
  }

 private:
  struct Pointer final : Leaf {
    explicit Pointer(const Ref<Node>& target) : weak(target) {}
    WeakRef<Node> weak;
  };

  void step(Worker& worker) override {
    mutate(worker);
    if (!worker.random.one_in(8)) return;
    if (worker.random.one_in(2)) {
      pointer_.store(make<Pointer>(worker.hand.any()));
    } else if (const Ref<Pointer> pointer = pointer_.load()) {
      worker.hand.keep(pointer->weak.lock());
    }
  }

  AtomicField<Pointer> pointer_;
};

// One thread replaces the runtime again and again. The others keep their objects and go on.
class Runtimes final : public Scenario {
 public:
  using Scenario::Scenario;

  void work(Worker& worker) override {
    while (go_on(worker)) {
      try {
        const Attach attach(runtime);
        for (int left = 100; left != 0 && go_on(worker); --left) step(worker);
      } catch (const Error&) {
        std::this_thread::yield();  // the runtime has gone
      }
      if (worker.index == 0) restart(worker.random);
    }
    if (worker.index == 0) stage.host.restart(stage.host.mode());
  }

  ~Runtimes() override {
    for (const AtomicField<Loop>& loop : loops_) open(loop.load());
  }

 private:
  // A cycle that outlives its runtime is never collected, so these are opened by hand.
  struct Loop final : Leaf {
    explicit Loop(const Ref<Node>& node) : weak(node) {}
    WeakRef<Node> weak;
  };

  static void open(const Ref<Loop>& loop) {
    if (const Ref<Node> node = loop ? loop->weak.lock() : nullptr) node->link(0, nullptr);
  }

  void step(Worker& worker) override {
    graph_.mutate(worker.random, worker.hand, [] { return make<Node>(); });
    if (!worker.random.one_in(4)) return;
    const Ref<Node> node = make<Node>();
    Ref<Loop> loop = make<Loop>(node);
    node->link(0, node);
    open(worker.random.pick(loops_).exchange(std::move(loop)));
  }

  // Now and then in another mode, since objects pass from one runtime to the next.
  void restart(Random& random) {
    constexpr std::array kModes{Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent};
    stage.host.restart(random.one_in(4) ? random.pick(kModes) : stage.host.mode());
    restarted_.count();
  }

  Goal& restarted_ = stage.add_goal("the runtime is replaced", 3);
  Graph graph_{Graph::Shape::acyclic};
  std::array<AtomicField<Loop>, 64> loops_;
};

}  // namespace

std::vector<ScenarioInfo> thread_scenarios() {
  return {
      {"thread-churn", "short-lived threads leave objects behind, and some exit while attached",
       create<ThreadChurn>},
      {"blocking", "detached regions, mutexes, and critical sections nested in opposite orders",
       create<Blocking>},
      {"unattached", "threads that are not attached make, copy, drop, link and upgrade",
       create<UnattachedThreads>},
      {"runtimes", "runtimes are destroyed and made while threads run", create<Runtimes>,
       [](Options& options) { options.report_leaks = false; }, false},
  };
}

}  // namespace ftgc::stress
