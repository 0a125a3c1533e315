// What stock mimalloc does that a heap walk must survive.
#include <dlfcn.h>

#include <cstdlib>
#include <cstring>
#include <memory>
#include <thread>
#include <vector>

#include "alloc/heaps.h"
#include "gc/heap/marks.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE_IN(Allocator, Mode::stw, Mode::concurrent);

// In the usual build, it is from the file that ftgc has loaded too.
template <class Function>
Function* hosts_own(const char* name) {
  return reinterpret_cast<Function*>(dlsym(dlopen(HOSTS_MIMALLOC, RTLD_NOW), name));
}

TEST_P(Allocator, ObjectsOfAnExitedThreadAreWalkedOnceBeforeAndAfterTheirPagesAreAdopted) {
  std::vector<Ref<Node>> kept;
  for (std::size_t generation = 1; generation <= 8; ++generation) {
    // Each thread leaves holes, which the next one fills.
    on_threads(1, [&](int /*index*/) {
      std::vector<Ref<Node>> made(2000);
      for (Ref<Node>& node : made) node = make<Node>();
      for (std::size_t i = 0; i < made.size(); i += 2) kept.push_back(made[i]);
    });
    EXPECT_EQ(runtime().objects().size(), generation * 1000);
  }
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

TEST_P(Allocator, TheHostsBlocksStayOutOfTheArenaThoughThreadsDetachAndExit) {
  std::vector<Ref<Node>> kept;
  std::vector<void*> blocks;
  auto* host_mi_malloc = hosts_own<void*(std::size_t)>("mi_malloc");
  auto* host_mi_free = hosts_own<void(void*)>("mi_free");
  ASSERT_NE(host_mi_free, detail::mimalloc::free);
  for (int thread = 0; thread < 6; ++thread) {
    on_threads(1, [&](int /*index*/) {
      for (int i = 0; i < 500; ++i) kept.push_back(make<Node>());
      const Detach detach;
      for (int i = 0; i < 500; ++i) blocks.push_back(host_mi_malloc(sizeof(Node)));
    });
  }
  for (int i = 0; i < 5000; ++i) kept.push_back(make<Node>());
  for (const void* block : blocks) ASSERT_FALSE(detail::arena.contains(block));
  for (const Ref<Node>& node : kept) ASSERT_TRUE(detail::arena.contains(node.get()));
  EXPECT_EQ(runtime().objects().size(), kept.size());
  for (void* block : blocks) host_mi_free(block);
}

TEST_P(Allocator, BlocksThatAnotherThreadFreedAreNotWalked) {
  std::vector<Ref<Node>> nodes(20'000);
  for (Ref<Node>& node : nodes) node = make<Node>();
  on_threads(1, [&](int /*index*/) {
    for (std::size_t i = 0; i < nodes.size(); i += 2) nodes[i] = nullptr;
  });
  EXPECT_EQ(runtime().objects().size(), nodes.size() / 2);
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

struct Noise : Object {
  Noise() { bytes.fill(0xff); }
  std::array<unsigned char, 1000> bytes;
  using Edges = ftgc::Edges<>;
};

TEST_P(Allocator, StaleBytesAreNeverTakenForObjects) {
  {
    std::vector<Ref<Noise>> noise(2000);
    for (Ref<Noise>& block : noise) block = make<Noise>();
  }
  const Ref<Node> ring = make_ring(100);
  EXPECT_EQ(runtime().objects().size(), 100U);
  EXPECT_EQ(runtime().collect().collected, 0U);
}

TEST_P(Allocator, TheHostKeepsItsOwnMallocAndNew) {
  const auto made = make<Node>();
  Dl_info origin{};
  ASSERT_NE(dladdr(dlsym(RTLD_DEFAULT, "malloc"), &origin), 0);
  EXPECT_EQ(std::strstr(origin.dli_fname, "libmimalloc"), nullptr);
  EXPECT_EQ(dlsym(RTLD_DEFAULT, "mi_malloc"), nullptr);
}

TEST_P(Allocator, TheVerifierFindsATrackedBlockThatMimallocHasFreed) {
  // This also empties the caches, whose blocks may lie in pages of threads that have ended.
  ASSERT_EQ(runtime().verify_heap(), std::vector<std::string>());
  const auto neighbour = make<Node>();
  auto* freed = detail::header_of(make<Node>().get());
  detail::MapMarks::insert(freed, detail::Space::old);
  EXPECT_EQ(runtime().verify_heap(),
            std::vector<std::string>{"1 tracked objects lie in free blocks"});
  detail::MapMarks::remove(freed);
}

TEST_P(Allocator, TheVerifierFindsAnObjectThatTheWalkHasLost) {
  const auto node = make<Node>();
  detail::MapMarks::remove(detail::header_of(node.get()));
  const std::vector<std::string> faults = runtime().verify_heap();
  detail::MapMarks::insert(detail::header_of(node.get()), detail::Space::young);
  ASSERT_EQ(faults.size(), 1U);
  EXPECT_NE(faults[0].find("the walk finds 0 objects"), std::string::npos) << faults[0];
}

}  // namespace
}  // namespace ftgc::test
