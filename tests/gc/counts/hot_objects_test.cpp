// Objects that every thread uses: immortal ones, and those counted per thread.

#include <array>
#include <cstdint>
#include <cstring>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(HotObjects);

// Not Counted, since it never dies.
struct Global : Object {
  Field<Object> value;
  using Edges = ftgc::Edges<&Global::value>;
};

std::array<std::byte, sizeof(Object)> header_bytes(const Object& object) {
  std::array<std::byte, sizeof(Object)> bytes{};
  std::memcpy(bytes.data(), static_cast<const void*>(&object), bytes.size());
  return bytes;
}

TEST_P(HotObjects, CountingAnImmortalObjectWritesNothing) {
  const Ref<Global> global = make<Global>();
  make_immortal(*global);
  const auto before = header_bytes(*global);
  const auto copy = [&] {
    const std::vector copies(3, global);
    EXPECT_EQ(header_bytes(*global), before);
  };
  copy();
  Thread(runtime(), copy).join();
  Thread(copy).join();
  EXPECT_EQ(ref_count(*global), SIZE_MAX);
}

TEST_P(HotObjects, AnImmortalObjectKeepsWhatItReachesAndIsNoLeak) {
  Global* global = nullptr;
  {
    const Ref<Global> made = make<Global>();
    const Ref<Node> node = make<Node>();
    made->value = node;
    node->other = made;
    on_threads(1, [&](int) { make_immortal(*made); });
    global = made.get();
  }
  EXPECT_EQ(collect().collected, 0U);
  restart({});
  EXPECT_TRUE(is_immortal(*global));
  EXPECT_EQ(Counted::alive(), 1);
  global->value = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(HotObjects, OneCountedPerThreadLivesWhileAnyThreadHoldsIt) {
  Ref<Node> hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  std::array<Ref<Node>, 3> held;
  on_threads(2, [&](int thread) { held[static_cast<std::size_t>(thread)] = hot; });
  Thread([&] { held[2] = hot; }).join();
  EXPECT_EQ(ref_count(*hot), 4U);
  hot = nullptr;
  for (Ref<Node>& last : held) {
    EXPECT_EQ(collect().collected, 0U);
    last = nullptr;
  }
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_EQ(collect().collected, 1U);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(HotObjects, CountingPerThreadLeavesTheHeaderAlone) {
  const Ref<Node> hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  on_threads(1, [&](int) {
    // NOLINTNEXTLINE(performance-unnecessary-copy-initialization): the copy is what is tested
    const Ref<Node> first = hot;
    const auto before = header_bytes(*hot);
    const std::vector copies(3, first);
    EXPECT_EQ(header_bytes(*hot), before);
  });
}

TEST_P(HotObjects, ACycleThroughOneCountedPerThreadIsCollectedAndFinalizedOnce) {
  restart(quick_turns());
  int finalized = 0;
  {
    const Ref<Node> hot = looped(make<Finalizing>([&](Finalizing&) { ++finalized; }));
    ASSERT_TRUE(count_per_thread(*hot));
    on_threads(3, [&](int thread) {
      for (int i = 0; i < 200; ++i) {
        make_ring(2)->right = hot;
        if (i % 20 == thread) runtime().collect(i % 3);
      }
    });
    EXPECT_EQ(finalized, 0);
  }
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(finalized, 1);
}

TEST_P(HotObjects, OneCountedPerThreadOutlivesItsRuntimeLikeAnyOther) {
  restart({.automatic = false, .report_leaks = false});
  Ref<Node> hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  Ref<Node> copy = hot;
  stop();
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  copy = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(HotObjects, ALeafCountedPerThreadLastsUntilTheCollectionAfterItsLastReference) {
  Ref<Leaf> hot = make<Leaf>();
  Ref<Node> holder = looped(make<Node>());
  const Ref<Tuple> tuple = Tuple::of(make<Leaf>());
  ASSERT_TRUE(count_per_thread(*hot));
  ASSERT_TRUE(count_per_thread(*tuple->get(0)));
  holder->left = make<Node>();
  holder->left->other = hot;
  on_threads(2, [&](int /*thread*/) { EXPECT_EQ(Ref<Leaf>(hot), hot); });
  hot = nullptr;
  collect();
  EXPECT_EQ(Counted::alive(), 4);
  EXPECT_TRUE(is_sound(runtime()));
  holder = nullptr;
  collect();
  collect();  // a partial one may have met the leaf before its holder
  EXPECT_EQ(Counted::alive(), 1);
}

TEST_P(HotObjects, AnUnattachedThreadMayCountALeafPerThreadAndUntrackEndsThat) {
  Ref<Leaf> hot = make<Leaf>();
  Thread([&] { EXPECT_TRUE(count_per_thread(*hot)); }).join();
  EXPECT_TRUE(is_tracked(*hot));
  untrack(*hot);
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
  const Leaf on_the_stack;
  EXPECT_FALSE(count_per_thread(on_the_stack));
}

TEST_P(HotObjects, ALeafCountedPerThreadIsFinalizedAndIsNoLeak) {
  struct Closing : Leaf {
    explicit Closing(int& count) : closed(count) {}
    void finalize() const { ++closed; }
    int& closed;
  };
  int closed = 0;
  ASSERT_TRUE(count_per_thread(*make<Closing>(closed)));
  EXPECT_TRUE(leaves_nothing());
  Ref<Closing> lasting = make<Closing>(closed);
  ASSERT_TRUE(count_per_thread(*lasting));
  restart({});
  ASSERT_TRUE(count_per_thread(*lasting));
  lasting = nullptr;
  EXPECT_TRUE(leaves_nothing());
  EXPECT_EQ(closed, 2);
}

TEST_P(HotObjects, GarbageCannotBeCountedPerThread) {
  looped(make<Finalizing>([](Finalizing& self) { EXPECT_FALSE(count_per_thread(self)); }));
  EXPECT_TRUE(leaves_nothing());
}

struct TrackedLeaf : Leaf {
  using Edges = ftgc::Edges<>;
};

TEST_P(HotObjects, ALeafWithEmptyEdgesCanBeCountedPerThreadUnlessItIsUntracked) {
  Ref<TrackedLeaf> hot = make<TrackedLeaf>();
  untrack(*hot);
  EXPECT_FALSE(count_per_thread(*hot));
  track(*hot);
  EXPECT_TRUE(count_per_thread(*hot));
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(leaves_nothing());
}

}  // namespace
}  // namespace ftgc::test
