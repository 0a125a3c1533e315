// This suite holds ftgc to the behaviours that CPython's test_gc.py and test_finalization.py check.
// A comment that starts with "CPython:" names the tests there that check the same thing.
#pragma once

#include <algorithm>
#include <functional>
#include <memory>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/nodes.h"

namespace ftgc::test {

using Objects = std::vector<Ref<Object>>;
using Status = CollectResult::Status;

inline Ref<Node> looped(Ref<Node> node) {
  node->left = node;
  return node;
}

inline Ref<Node> make_finalizing(std::function<void()> action) {
  return make<Finalizing>([run = std::move(action)](Finalizing& /*self*/) { run(); });
}

struct Legacy : Node {
  void legacy_finalize() {}
};

inline bool same_objects(const Objects& left, const Objects& right) {
  return std::ranges::is_permutation(left, right);
}

inline bool lists(const Objects& objects, const Ref<Object>& object) {
  return std::ranges::find(objects, object) != objects.end();
}

inline long count_mentions(const std::vector<Diagnostic>& diagnostics, Diagnostic::Kind kind,
                           std::string_view text) {
  return std::ranges::count_if(diagnostics, [&](const Diagnostic& diagnostic) {
    return diagnostic.kind == kind && diagnostic.message.find(text) != std::string::npos;
  });
}

// Steps until a pass over the heap ends, and returns each step's result.
inline std::vector<CollectResult> step_through(Runtime& runtime) {
  std::vector<CollectResult> steps{runtime.collect_step()};
  while (steps.back().status == Status::more) steps.push_back(runtime.collect_step());
  return steps;
}

}  // namespace ftgc::test
