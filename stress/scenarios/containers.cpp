// Scenarios about List, Dict and Tuple.
#include <ftgc/dict.h>
#include <ftgc/list.h>
#include <ftgc/tuple.h>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// Containers in a cycle with the node that they are attached to.
struct Shelf final : Leaf {
  explicit Shelf(const Ref<Node>& its_owner)
      : owner(its_owner),
        list(make<List<Node>>()),
        dict(make<Dict<Id, Node>>()),
        tuple(Tuple::of(its_owner)) {}

  Field<Node> owner;
  Field<List<Node>> list;
  Field<Dict<Id, Node>> dict;  // each node under its id
  AtomicField<Tuple> tuple;    // holds nodes, leaves and tuples
  using Edges = ftgc::Edges<&Shelf::owner, &Shelf::list, &Shelf::dict, &Shelf::tuple>;
};

class SharedContainers final : public Scenario {
 public:
  explicit SharedContainers(Stage& on) : Scenario(on) {
    for (auto& slot : shelves_) slot = make_shelf();
  }

  void check() override {
    require(queue_->size() == queued_.get(), "a List lost or repeated an element");
  }

 private:
  static constexpr std::size_t kMostItems = 40;

  static Ref<Shelf> make_shelf() {
    const Ref<Node> owner = make<Node>();
    Ref<Shelf> shelf = make<Shelf>(owner);
    owner->attach(shelf);
    return shelf;
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    if (random.one_in(2)) mutate(worker);
    if (random.one_in(400)) random.pick(shelves_) = make_shelf();
    const Ref<Shelf> shelf = random.pick(shelves_).load();
    shelf->entry.id();
    Ref<Node> item = worker.hand.any();
    if (!item || !shelf->owner->may_hold(*item)) item = shelf->owner;
    switch (random.below(8)) {
      case 0:
      case 1:
        return change_list(random, *shelf->list, std::move(item));
      case 2:
      case 3:
      case 4:
        return read_list(worker, *shelf->list);
      case 5:
        return use_dict(worker, *shelf->dict, std::move(item));
      case 6:
        return use_tuple(random, shelf->tuple, item);
      default:
        return use_queue(random);
    }
  }

  // Clearing gives up the storage, so the list is always growing under its readers.
  void change_list(Random& random, List<Node>& list, Ref<Node> item) {
    if (list.size() > kMostItems || random.one_in(16)) {
      list.clear();
      cleared_.count();
    }
    if (random.one_in(2)) return list.push(random.one_in(2) ? make<Node>() : std::move(item));
    const CriticalSection section(list);
    if (list.empty()) return;
    const std::size_t index = random.below(list.size());
    if (random.one_in(4)) {
      list.erase(index)->entry.id();
    } else if (random.one_in(2)) {
      list.set(index, std::move(item))->entry.id();
    } else {
      list.insert(0, std::move(item));
    }
  }

  static void read_list(Worker& worker, const List<Node>& list) {
    for (const Ref<Node>& node : list) {
      require(node != nullptr, "a List gave an element that was never stored");
      node->entry.id();
      if (worker.random.one_in(32)) worker.hand.keep(node);
    }
  }

  static void use_dict(Worker& worker, Dict<Id, Node>& dict, Ref<Node> item) {
    const Id id = item->entry.id();
    if (dict.size() > kMostItems) dict.clear();
    if (worker.random.one_in(3)) {
      dict.erase(id);
    } else {
      require(dict.get_or_insert(id, std::move(item))->entry.id() == id,
              "a Dict gave another key's value");
    }
    if (!worker.random.one_in(8)) return;
    for (const auto& [key, node] : dict.snapshot()) {
      require(node && node->entry.id() == key, "a Dict lost a value");
    }
  }

  // A collection untracks the tuples that hold only leaves, while other threads read them.
  static void use_tuple(Random& random, AtomicField<Tuple>& slot, const Ref<Node>& item) {
    check_tuple(*slot.load());
    if (!random.one_in(4)) return;
    const Ref<Tuple> inner = random.one_in(2) ? Tuple::of(make<Leaf>()) : Tuple::of(item);
    slot = Tuple::of(make<Leaf>(), inner);
  }

  static void check_tuple(const Tuple& tuple) {
    for (const Field<Object>& item : tuple) {
      require(item != nullptr, "a reachable object lost an edge");
      if (const Tuple* inner = exact_cast<Tuple>(item.get())) check_tuple(*inner);
      if (const Leaf* leaf = exact_cast<Leaf>(item.get())) leaf->entry.id();
      if (const Node* node = exact_cast<Node>(item.get())) node->entry.id();
    }
  }

  void use_queue(Random& random) {
    if (random.below(2 * kMostItems) > queue_->size()) {
      queued_.add();
      queue_->push(make<Leaf>());
    } else if (const auto popped = queue_->try_pop()) {
      (*popped)->entry.id();
      queued_.subtract();
    }
  }

  Goal& cleared_ = stage.add_goal("lists give up their storage", 10);
  std::array<AtomicField<Shelf>, 2> shelves_;
  Ref<List<Leaf>> queue_ = make<List<Leaf>>();
  Relaxed<std::size_t> queued_;
};

}  // namespace

std::vector<ScenarioInfo> container_scenarios() {
  return {{"containers", "lists, dicts and tuples in cycles, read with no lock while they change",
           create<SharedContainers>}};
}

}  // namespace ftgc::stress
