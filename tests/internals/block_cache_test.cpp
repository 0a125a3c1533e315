#include <ftgc/detail/block_cache.h>

#include <array>
#include <set>
#include <vector>

#include "alloc/depot.h"
#include "tests/support/every_mode.h"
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

TEST_P(Cache, BlocksOfASizeThatFallsOutOfUseAreLetGo) {
  constexpr std::size_t kBytes = std::size_t{8} << 20U;
  const auto ballast = make_many<Padded<256>>(2 * kBytes / 256);
  make_many<Padded<64>>(kBytes / 64);
  const auto others = make_many<Padded<128>>(kBytes / 128);
  const auto size = detail::SizeClass::of(detail::HeapKind::unwalked, 64);
  std::size_t kept = 0;
  for (detail::Depot::Batch batch; (batch = detail::depot.take(size)).count != 0;) {
    kept += batch.count * size.bytes();
    detail::free_blocks(batch.first);
  }
  EXPECT_LT(kept, kBytes / 4);
}

}  // namespace
}  // namespace ftgc::test
