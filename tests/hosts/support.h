// This suite plays hosts that are ordinary, but unlike the examples: ones with fibers, coroutines,
// signals and cancellation, and whose callbacks do all that they may.
#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <utility>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {

using Action = std::function<void()>;

inline Ref<Node> with_finalizer(Action action) {
  return make<Finalizing>([run = std::move(action)](Finalizing& /*self*/) { run(); });
}

struct AfterEachCollection : Listener {
  explicit AfterEachCollection(Action run) : action(std::move(run)) {}
  void on_stop(const CollectionEvent& /*event*/) override { action(); }
  Action action;
};

// It weighs a mebibyte, at no cost.
struct Heavy : Node {
  ExternalBytes declared{std::size_t{1} << 20U};
};

inline void drop_large_cycles(int mebibytes) {
  for (int i = 0; i < mebibytes; ++i) looped(make<Heavy>());
}

// Each makes the runtime call `action` once, from one kind of host code, before it returns.
struct HostCode {
  const char* name;
  void (*call)(Runtime& runtime, const Action& action);
};

inline constexpr std::array kCalledByCounting{
    HostCode{"destructor", [](Runtime&, const Action& action) { make<Dying>(action); }},
    HostCode{"finalizer", [](Runtime&, const Action& action) { with_finalizer(action); }},
    HostCode{"weak callback",
             [](Runtime&, const Action& action) {
               Ref<Leaf> target = make<Leaf>();
               const WeakRef<Leaf> weak(target, action);
               target = nullptr;
             }},
};

inline constexpr std::array kCalledByCollecting{
    HostCode{"destructor in a cycle",
             [](Runtime& runtime, const Action& action) {
               looped(make<Dying>(action));
               runtime.collect();
             }},
    HostCode{"finalizer in a cycle",
             [](Runtime& runtime, const Action& action) {
               looped(with_finalizer(action));
               runtime.collect();
             }},
    HostCode{"weak callback of a cycle",
             [](Runtime& runtime, const Action& action) {
               const WeakRef<Node> weak(make_ring(2), action);
               runtime.collect();
             }},
    HostCode{"listener",
             [](Runtime& runtime, const Action& action) {
               const auto listener = std::make_shared<AfterEachCollection>(action);
               runtime.add_listener(listener);
               runtime.collect();
               runtime.remove_listener(listener);
             }},
};

}  // namespace ftgc::test
