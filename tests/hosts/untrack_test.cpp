// An object that is counted per thread dies only in a collection, so untracking must end that.
#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(UntrackingHotObjects);

TEST_P(UntrackingHotObjects, GathersTheCountsOfEveryThread) {
  Ref<Node> hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  Gate copied, untracked;
  Thread holder(runtime(), [&] {
    const std::array copies{hot, hot};
    copied.arrive();
    untracked.wait();
  });
  copied.wait();
  untrack(*hot);
  EXPECT_FALSE(is_tracked(*hot));
  EXPECT_EQ(ref_count(*hot), 3U);
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 1);
  untracked.arrive();
  holder.join();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(UntrackingHotObjects, MayBeUndone) {
  {
    const Ref<Node> hot = looped(make<Node>());
    ASSERT_TRUE(count_per_thread(*hot));
    untrack(*hot);
    EXPECT_FALSE(count_per_thread(*hot));
    track(*hot);
    EXPECT_TRUE(count_per_thread(*hot));
  }
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(UntrackingHotObjects, WorksInADestructorOnAnUnattachedThread) {
  Ref<Node> hot = make<Node>();
  ASSERT_TRUE(count_per_thread(*hot));
  Ref<Node> last = make<Dying>([&] { untrack(*hot); });
  Thread([&] { last = nullptr; }).join();
  safepoint();
  hot = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
