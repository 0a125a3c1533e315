// Garbage whose destruction one thread has begun, and another finishes.
#include <chrono>
#include <thread>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/nodes.h"
#include "threads/world.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(PostponedSweep, Mode::concurrent);

struct TypeWithPrototype final : Type<Node> {
  TypeWithPrototype() : Type("a type with a prototype") {}
  Field<Node> prototype;
  using Edges = ftgc::Edges<&TypeWithPrototype::prototype>;
};

TEST_P(PostponedSweep, OfAnotherThreadsObjectsIsFinishedByCollect) {
  restart({.automatic = false,
           .thresholds = Thresholds{1'000'000, 0, 0},
           .pause_goal = std::chrono::seconds(10)});
  Ref<TypeWithPrototype> type = make<TypeWithPrototype>();
  type->prototype = type->make();
  Gate has_begun;
  Gate is_over;
  std::thread first([&] {
    const Attach attach(runtime());
    // More than one step destroys. An instance that was published is disowned as it is dropped.
    for (int ring = 0; ring < 70; ++ring) {
      const AtomicField<Node> published(type->make());
      published.load()->left = published.load();
      make_ring(1000);
    }
    runtime().collect_step();
    has_begun.arrive();
    is_over.block();
  });
  has_begun.wait();
  EXPECT_GT(Counted::alive(), 70'000);
  type = nullptr;
  runtime().collect();
  EXPECT_EQ(Counted::alive(), 0);
  is_over.arrive();
  const Detach joining;
  first.join();
}

}  // namespace
}  // namespace ftgc::test
