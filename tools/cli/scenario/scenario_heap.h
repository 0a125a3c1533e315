#pragma once

#include <ftgc/ftgc.h>

#include <cstddef>
#include <string>
#include <vector>

#include "tools/cli/scenario/heap_shape.h"
#include "tools/cli/scenario/scenario.h"

namespace ftgc::cli {

// A scenario's objects, its roots, and the record of what has become of each object. It must
// outlive the runtime, since destructors write to that record. One thread uses it at a time.
class ScenarioHeap {
 public:
  explicit ScenarioHeap(const Scenario& scenario);

  // Performs a `node`, `weak`, `link`, `unlink`, `hold` or `drop`. Throws ScenarioError.
  void change(const Action& action);
  // The state line, after which no finalizer counts as having run lately.
  std::string take_state();
  [[nodiscard]] std::size_t live_count() const { return live_count_; }
  // What the roots reach.
  [[nodiscard]] HeapShape shape() const;
  // Drops every root, and lets no finalizer make another.
  void release();

 private:
  struct Item;
  struct Node;
  struct FinalizedNode;
  struct Weak;

  struct Record {
    Ref<Object> root;
    Item* object = nullptr;  // null until it is made, and once it is destroyed
    bool finalized = false;  // since the last state line
    bool called = false;
  };

  void make_object(const Action& action);
  [[nodiscard]] Ref<Item> rooted(ObjectIndex index, const Action& action) const;
  [[nodiscard]] List<Item>& edges_of_a(const Action& action) const;
  [[nodiscard]] std::size_t find_edge(const Action& action) const;
  [[nodiscard]] std::uint64_t id_of(ObjectIndex index) const { return scenario_.objects[index].id; }

  const Scenario& scenario_;
  std::vector<Record> records_;
  // Those alive at the last state line or made since, so that a line costs nothing for the dead.
  std::vector<ObjectIndex> recent_;
  std::size_t live_count_ = 0;
  bool released_ = false;
};

}  // namespace ftgc::cli
