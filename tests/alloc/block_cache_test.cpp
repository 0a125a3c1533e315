#include <ftgc/detail/block_cache.h>

#include <algorithm>
#include <array>
#include <cstring>
#include <random>
#include <set>
#include <vector>

#include "alloc/depot.h"
#include "gc/mutator/mutator.h"
#include "tests/support/every_mode.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Cache);

template <std::size_t Bytes>
struct Padded : Object {
  std::array<char, Bytes - sizeof(Object)> bytes{};
};

template <class T>
std::vector<Ref<T>> make_many(std::size_t count) {
  std::vector<Ref<T>> objects(count);
  for (Ref<T>& object : objects) object = make<T>();
  return objects;
}

template <class T>
std::set<const void*> addresses_of(const std::vector<Ref<T>>& objects) {
  std::set<const void*> addresses;
  for (const Ref<T>& object : objects) addresses.insert(object.get());
  return addresses;
}

// A cache that recycles even under a sanitizer, so that the lists and the depot are checked too.
class Recycler {
 public:
  explicit Recycler(std::size_t bytes)
      : size_(detail::SizeClass::of(detail::HeapKind::unwalked, bytes)) {}
  ~Recycler() { cache_.flush(); }

  std::vector<void*> take(std::size_t count) {
    std::vector<void*> blocks(count);
    for (void*& block : blocks) {
      block = cache_.has_block(size_) ? cache_.take(size_)
                                      : cache_.take_recycled(size_, this_mutator().heaps);
      std::memset(block, 0xff, size_.bytes());
    }
    return blocks;
  }
  void give(const std::vector<void*>& blocks) {
    for (void* block : blocks) {
      cache_.has_room(size_) ? cache_.give(size_, block) : cache_.give_recycled(size_, block);
    }
  }
  void keep_order() { cache_.keeps_order = true; }

 private:
  detail::SizeClass size_;
  detail::BlockCache cache_;
};

TEST(SizeClass, KeepsKindsAndSizesApart) {
  for (const auto kind : {detail::HeapKind::unwalked, detail::HeapKind::walked}) {
    for (std::size_t bytes = 32; bytes <= detail::kLargestCached; bytes += 16) {
      const auto size = detail::SizeClass::of(kind, bytes);
      EXPECT_LT(size.index, detail::SizeClass::kCount);
      EXPECT_EQ(size.kind(), kind);
      EXPECT_EQ(size.bytes(), bytes);
    }
  }
}

TEST_P(Cache, BlocksThatPassBetweenThreadsAreEachHandedOutOnce) {
  constexpr std::size_t kCount = 60'000;  // more than a thread keeps for itself
  const auto ballast = make_many<Padded<256>>(kCount);
  auto objects = make_many<Padded<48>>(kCount);
  for (int round = 0; round < 3; ++round) {
    on_threads(1, [&](int) { objects.clear(); });
    objects = make_many<Padded<48>>(kCount);
    EXPECT_EQ(addresses_of(objects).size(), kCount);
  }
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

TEST_P(Cache, ThreadsThatShareTheDepotAtOnceNeverHoldTheSameBlock) {
  constexpr std::size_t kCount = 20'000;  // more than a thread keeps for itself
  std::array<Recycler, 2> recyclers{Recycler(256), Recycler(256)};
  std::array<std::vector<void*>, 2> held;
  on_threads(2, [&](int thread) {
    const auto index = static_cast<std::size_t>(thread);
    for (int round = 0; round < 6; ++round) {
      recyclers[index].give(held[index]);
      held[index] = recyclers[index].take(kCount);
    }
  });
  std::set<void*> distinct(held[0].begin(), held[0].end());
  distinct.insert(held[1].begin(), held[1].end());
  EXPECT_EQ(distinct.size(), 2 * kCount);
  for (void* block : distinct) detail::free_block(block);
}

TEST_P(Cache, BlocksThatAreGivenAtRandomComeBackSideBySide) {
  constexpr std::size_t kCount = 20'000;  // fewer than a thread keeps for itself
  for (const bool sorts : {true, false}) {
    Recycler recycler(64);
    if (!sorts) recycler.keep_order();
    std::vector<void*> blocks = recycler.take(kCount);
    std::ranges::shuffle(blocks, std::mt19937(1));  // NOLINT(cert-msc*): the same each time
    recycler.give(blocks);
    blocks = recycler.take(kCount);
    EXPECT_EQ(std::set(blocks.begin(), blocks.end()).size(), kCount);
    std::size_t neighbours = 0;
    for (std::size_t index = 1; index < kCount; ++index) {
      const auto step = reinterpret_cast<std::uintptr_t>(blocks[index]) -
                        reinterpret_cast<std::uintptr_t>(blocks[index - 1]);
      neighbours += step < 1024 ? 1 : 0;
    }
    EXPECT_EQ(neighbours > kCount / 2, sorts) << neighbours;
    recycler.give(blocks);
  }
}

TEST_P(Cache, MostObjectsAreMadeInlineEvenUnderASanitizer) {
  const detail::SizeClass size = detail::kShapeOf<Padded<48>>.size_class();
  int ready = 0;
  for (int i = 0; i < 100; ++i) {
    ready += detail::this_thread_heap->cache.has_block(size) ? 1 : 0;
    make<Padded<48>>();
  }
  EXPECT_GT(ready, 50);
}

TEST_P(Cache, BlocksOfASizeThatFallsOutOfUseAreLetGo) {
  constexpr std::size_t kBytes = std::size_t{8} << 20U;
  const auto ballast = make_many<Padded<256>>(2 * kBytes / 256);
  make_many<Padded<64>>(kBytes / 64);
  if (detail::under_asan() || detail::under_tsan()) {  // where those went back to mimalloc
    Recycler recycler(64);
    recycler.give(recycler.take(kBytes / 64));
  }
  ASSERT_GT(detail::depot.bytes(), kBytes / 2);
  const auto others = make_many<Padded<128>>(kBytes / 128);
  EXPECT_LT(detail::depot.bytes(), kBytes / 4);
}

}  // namespace
}  // namespace ftgc::test
