#include "tools/cli/scenario/scenario_heap.h"

#include <absl/strings/str_cat.h>

#include <algorithm>
#include <cstdint>
#include <limits>
#include <utility>

namespace ftgc::cli {
namespace {

// Writes rising ids as "1-3,7".
class IdRanges {
 public:
  void add(std::uint64_t id) {
    if (runs_.empty() || runs_.back().second + 1 != id) runs_.emplace_back(id, id);
    runs_.back().second = id;
  }
  [[nodiscard]] std::string text() const {
    std::string text;
    for (const auto& [first, last] : runs_) {
      absl::StrAppend(&text, text.empty() ? "" : ",", first);
      if (last != first) absl::StrAppend(&text, "-", last);
    }
    return text;
  }

 private:
  std::vector<std::pair<std::uint64_t, std::uint64_t>> runs_;
};

}  // namespace

struct ScenarioHeap::Item : Object {
  Item(ScenarioHeap& owner, ObjectIndex own_index) noexcept : heap(owner), index(own_index) {
    record().object = this;
    ++heap.live_count_;
  }
  ~Item() {
    record().object = nullptr;
    --heap.live_count_;
  }
  [[nodiscard]] Record& record() const { return heap.records_[index]; }

  ScenarioHeap& heap;
  const ObjectIndex index;
};

struct ScenarioHeap::Node : Item {
  using Item::Item;

  // Not a std::vector, which would keep every cycle from the concurrent scan.
  Field<List<Item>> edges = make<List<Item>>();
  using Edges = ftgc::Edges<&Node::edges>;
};

struct ScenarioHeap::FinalizedNode : Node {
  using Node::Node;

  void finalize() {
    record().finalized = true;
    if (heap.scenario_.objects[index].kind == ObjectKind::resurrect && !heap.released_) {
      record().root = Ref<Object>(this);
    }
  }
};

// Reporting the reference as an edge makes it garbage together with its holder, as in CPython.
struct ScenarioHeap::Weak : Item {
  Weak(ScenarioHeap& owner, ObjectIndex own_index, WeakRef<Item> weak) noexcept
      : Item(owner, own_index), reference(std::move(weak)) {}

  WeakRef<Item> reference;
  using Edges = ftgc::Edges<&Weak::reference>;
};

ScenarioHeap::ScenarioHeap(const Scenario& scenario)
    : scenario_(scenario), records_(scenario.objects.size()) {}

void ScenarioHeap::change(const Action& action) {
  switch (action.verb) {
    case Action::Verb::link:
      edges_of_a(action).push(rooted(action.b, action));
      break;
    case Action::Verb::unlink:
      edges_of_a(action).erase(find_edge(action));
      break;
    case Action::Verb::hold:
      records_[action.b].root = edges_of_a(action).get(find_edge(action));
      break;
    case Action::Verb::drop: {
      // The root is empty before the object can die, so that its finalizer may fill it again.
      const Ref<Item> last = rooted(action.a, action);
      records_[action.a].root = nullptr;
      break;
    }
    default:
      make_object(action);
  }
}

void ScenarioHeap::make_object(const Action& action) {
  Record& record = records_[action.a];
  switch (scenario_.objects[action.a].kind) {
    case ObjectKind::node:
      record.root = make<Node>(*this, action.a);
      break;
    case ObjectKind::finalizer:
    case ObjectKind::resurrect:
      record.root = make<FinalizedNode>(*this, action.a);
      break;
    case ObjectKind::weak:
      record.root = make<Weak>(*this, action.a, WeakRef<Item>(rooted(action.b, action)));
      break;
    case ObjectKind::weak_with_callback:
      record.root =
          make<Weak>(*this, action.a,
                     WeakRef<Item>(rooted(action.b, action), [&record] { record.called = true; }));
      break;
  }
  recent_.push_back(action.a);
}

Ref<ScenarioHeap::Item> ScenarioHeap::rooted(ObjectIndex index, const Action& action) const {
  const Record& record = records_[index];
  if (record.root) return static_ref_cast<Item>(record.root);
  throw ScenarioError(scenario_.file, action.line,
                      absl::StrCat("id ", id_of(index), " is not rooted: it was dropped",
                                   record.object == nullptr ? " and destroyed" : ""));
}

List<ScenarioHeap::Item>& ScenarioHeap::edges_of_a(const Action& action) const {
  return *static_cast<Node&>(*rooted(action.a, action)).edges;
}

std::size_t ScenarioHeap::find_edge(const Action& action) const {
  std::size_t index = 0;
  for (const Ref<Item>& edge : edges_of_a(action)) {
    if (edge->index == action.b) return index;
    ++index;
  }
  throw ScenarioError(scenario_.file, action.line,
                      absl::StrCat("node ", id_of(action.a), " has no edge to ", id_of(action.b)));
}

std::string ScenarioHeap::take_state() {
  const auto by_id = [this](ObjectIndex index) { return id_of(index); };
  if (!std::ranges::is_sorted(recent_, {}, by_id)) std::ranges::sort(recent_, {}, by_id);

  IdRanges live, finalized, cleared, called;
  for (const ObjectIndex index : recent_) {
    Record& record = records_[index];
    if (std::exchange(record.finalized, false)) finalized.add(id_of(index));
    if (record.object == nullptr) continue;
    live.add(id_of(index));
    const Weak* weak = exact_cast<Weak>(record.object);
    if (weak != nullptr && weak->reference.expired()) cleared.add(id_of(index));
    if (record.called) called.add(id_of(index));
  }
  std::erase_if(recent_, [this](ObjectIndex index) { return records_[index].object == nullptr; });
  return absl::StrCat("live=", live.text(), " finalized=", finalized.text(),
                      " cleared=", cleared.text(), " called=", called.text());
}

HeapShape ScenarioHeap::shape() const {
  constexpr std::uint32_t kUnreached = std::numeric_limits<std::uint32_t>::max();
  std::vector<std::uint32_t> numbers(records_.size(), kUnreached);
  const auto edges_of = [this](ObjectIndex index) -> std::vector<Ref<Item>> {
    if (is_weak(scenario_.objects[index].kind)) return {};
    return static_cast<const Node*>(records_[index].object)->edges->snapshot();
  };

  std::vector<ObjectIndex> reached;
  const auto reach = [&](ObjectIndex index) {
    if (std::exchange(numbers[index], 0) == kUnreached) reached.push_back(index);
  };
  for (ObjectIndex index = 0; index < records_.size(); ++index) {
    if (records_[index].root) reach(index);
  }
  for (std::size_t next = 0; next < reached.size(); ++next) {
    for (const Ref<Item>& edge : edges_of(reached[next])) reach(edge->index);
  }

  // In the scenario's order: that of the search would lay neighbours side by side in memory, and
  // flatter the collector.
  std::ranges::sort(reached);
  for (std::uint32_t number = 0; const ObjectIndex index : reached) numbers[index] = number++;
  HeapShape shape;
  for (const ObjectIndex index : reached) {
    if (records_[index].root) shape.roots.push_back(numbers[index]);
    for (const Ref<Item>& edge : edges_of(index)) shape.targets.push_back(numbers[edge->index]);
    shape.first_edge.push_back(static_cast<std::uint32_t>(shape.targets.size()));
  }
  return shape;
}

void ScenarioHeap::release() {
  released_ = true;
  for (Record& record : records_) record.root = nullptr;
}

}  // namespace ftgc::cli
