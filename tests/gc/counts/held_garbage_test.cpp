#include <string_view>
#include <thread>
#include <vector>

#include "alloc/test_hooks.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

#ifdef FTGC_TEST_HOOKS
FTGC_SUITE(HeldGarbage);

TEST_P(HeldGarbage, AnotherThreadMayCountTheResurrectedAsTheCollectorLetsGo) {
  static Ref<Node> saved;
  static std::vector<Ref<Node>> copies;
  looped(make<Finalizing>([](Finalizing& self) { saved = Ref<Node>(&self); }));
  detail::yield_hook.store([](const char* point) {
    if (std::string_view(point) != "release_garbage") return;
    std::thread([] { copies.push_back(saved); }).join();
  });
  runtime().collect();
  detail::yield_hook.store(nullptr);
  ASSERT_EQ(copies.size(), 1U);
  ASSERT_EQ(ref_count(*saved), 3U);
  copies.clear();
  saved = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}
#endif

}  // namespace
}  // namespace ftgc::test
