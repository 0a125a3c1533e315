// The heap limit, when every collection leaves new garbage behind.
#include <new>
#include <vector>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(FullHeap);

constexpr std::size_t kHeapLimit = std::size_t{1} << 20U;

struct Litterer : Listener {
  explicit Litterer(std::size_t each_time) : bytes(each_time) {}
  void on_stop(const CollectionEvent& event) override {
    try {
      if (event.reason != CollectionEvent::Reason::shutdown) looped(make_blob(bytes));
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): it is only litter
    }
  }
  std::size_t bytes;
};

TEST_P(FullHeap, ThrowsThoughAListenerLeavesGarbage) {
  for (const bool automatic : {false, true}) {
    for (const std::size_t item_bytes : {std::size_t{4000}, kHeapLimit / 5}) {
      restart({.automatic = automatic, .heap_limit = kHeapLimit});
      runtime().add_listener(std::make_shared<Litterer>(16U));
      std::vector<Ref<Blob>> live;
      const auto overfill = [&] {
        while (live.size() * item_bytes < 2 * kHeapLimit) live.push_back(make_blob(item_bytes));
      };
      EXPECT_THROW(overfill(), std::bad_alloc);
      EXPECT_GT(live.size() * item_bytes, kHeapLimit / 2);
      live.clear();
      EXPECT_NO_THROW(make_blob(kHeapLimit / 2));
    }
  }
}

TEST_P(FullHeap, IsNotFullOfWhatAListenerLeaves) {
  restart({.automatic = false, .heap_limit = kHeapLimit});
  runtime().add_listener(std::make_shared<Litterer>(kHeapLimit / 8));
  for (int i = 0; i < 100; ++i) EXPECT_NO_THROW(looped(make_blob(kHeapLimit / 10)));
  EXPECT_GT(runtime().stats().collections, 5U);
}

}  // namespace
}  // namespace ftgc::test
