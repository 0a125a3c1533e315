// Containers so large that a call on one spans pauses, and a Dict moves over many insertions.
#include <ftgc/dict.h>
#include <ftgc/list.h>
#include <ftgc/tuple.h>

#include <algorithm>
#include <mutex>
#include <vector>

#include "stress/scenario.h"

namespace ftgc::stress {
namespace {

// Only its container holds a node, and the node holds itself. So if a pause met the reference
// twice, or a container kept a stale one, the counts would not add up.
class LargeContainers final : public Scenario {
 public:
  explicit LargeContainers(Stage& on) : Scenario(on) {
    while (list_->size() != kListSize) list_->push(make_loop());
    while (next_key_ != kDictSize) dict_->set(next_key_++, nullptr);
  }

  void check() override {
    require(list_->size() == kListSize, "a List lost or repeated an element");
    check_dict();
  }

 private:
  static constexpr std::size_t kListSize = 3 * detail::kLoopStep;
  // Its capacity stays 4096, so it moves again after every 1500 insertions.
  static constexpr std::size_t kDictSize = 2600;

  static Ref<Node> make_loop() {
    Ref<Node> node = make<Node>();
    node->link(0, node);
    return node;
  }

  void step(Worker& worker) override {
    Random& random = worker.random;
    mutate(worker);
    switch (random.below(16)) {
      case 0:
        return shift_list(random);
      case 1:
        return copy_list(random);
      case 2:
        return pause(random);
      case 3:
      case 4:
      case 5:
        return churn_dict(random);
      default:
        // With no lock, unless it meets a shift.
        return check_node(list_->get(random.below(kListSize - 1)));
    }
  }

  static void check_node(const Ref<Node>& node) {
    require(node != nullptr, "a List gave an element that was never stored");
    node->entry.id();
  }

  void shift_list(Random& random) {
    const Ref<Node> added = make_loop();
    list_->insert(random.below(kListSize / 4), added);
    check_node(list_->erase(random.below(kListSize / 4)));
    shifted_.count();
  }

  void copy_list(Random& random) {
    require(!list_->contains(nullptr), "a search saw a List half shifted");
    if (!random.one_in(8)) return;
    const std::vector<Ref<Node>> nodes = list_->snapshot();
    std::ranges::for_each(nodes, check_node);
    const Ref<Tuple> tuple = Tuple::from(nodes);
    require(tuple->contains(nodes.back()), "a Tuple lost an element");
    const auto copy = make<List<Node>>();
    for (const Ref<Node>& node : nodes) copy->push(node);
    if (random.one_in(2)) copy->clear();
  }

  void pause(Random& random) {
    if (!random.one_in(8)) return;
    require(runtime.verify_heap().empty(), "a pause found a container's references amiss");
  }

  // The keys are always the last kDictSize numbers.
  void churn_dict(Random& random) {
    for (int turn = 0; turn != 16; ++turn) {
      Ref<Node> node = random.one_in(4) ? make_loop() : nullptr;
      const std::lock_guard lock(keys_mutex_);
      require(dict_->erase(next_key_ - kDictSize), "a Dict lost a key");
      dict_->set(next_key_++, nullptr);
      const Ref<Node> old = dict_->set(next_key_ - 1 - random.below(kDictSize), std::move(node));
      if (old) old->entry.id();
      inserted_.count();
    }
    if (random.one_in(64)) check_dict();
  }

  void check_dict() {
    const auto entries = dict_->snapshot();
    require(entries.size() + 1 >= kDictSize && entries.size() <= kDictSize, "a Dict lost a key");
    std::size_t expected = entries.front().first;
    for (const auto& [key, node] : entries) {
      require(key == expected++, "a Dict's keys are out of order");
      if (node) node->entry.id();
    }
  }

  Goal& inserted_ = stage.add_goal("a large Dict moves to a new block", 2000);
  Goal& shifted_ = stage.add_goal("a large List shifts", 10);
  Ref<List<Node>> list_ = make<List<Node>>();
  Ref<Dict<std::size_t, Node>> dict_ = make<Dict<std::size_t, Node>>();
  Mutex keys_mutex_;
  std::size_t next_key_ = 0;
};

}  // namespace

std::vector<ScenarioInfo> large_container_scenarios() {
  return {{"large-containers", "pauses in the midst of calls on large lists, dicts and tuples",
           create<LargeContainers>}};
}

}  // namespace ftgc::stress
