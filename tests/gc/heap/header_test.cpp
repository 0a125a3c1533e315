// The 32 bytes that every object starts with.

#include <cstdint>
#include <cstring>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(HeaderLayout);

static_assert(sizeof(Object) == 32);
static_assert(sizeof(Ref<Node>) == sizeof(void*) && sizeof(Field<Node>) == sizeof(void*));
static_assert(sizeof(Mutex) == 1);

template <class T>
T at_offset(const Object& object, std::size_t offset) {
  T value;
  std::memcpy(&value, reinterpret_cast<const char*>(&object) + offset, sizeof(T));
  return value;
}
auto ob_tid(const Object& object) { return at_offset<std::uint64_t>(object, 0); }
auto ob_mutex(const Object& object) { return at_offset<std::uint8_t>(object, 10); }
auto ob_ref_local(const Object& object) { return at_offset<std::uint32_t>(object, 12); }
auto ob_ref_shared(const Object& object) { return at_offset<std::int64_t>(object, 16); }
auto ob_type(const Object& object) { return at_offset<std::uintptr_t>(object, 24); }

TEST_P(HeaderLayout, TheOwnerCountsLocally) {
  const Ref<Node> node = make<Node>();
  node->left = node;
  EXPECT_EQ(ob_ref_local(*node), 2U);
  EXPECT_EQ(ob_ref_shared(*node), 0);
  node->left = nullptr;
  EXPECT_EQ(ob_ref_local(*node), 1U);
}

TEST_P(HeaderLayout, AnotherThreadCountsLocallyOnlyUnderTheSingleLock) {
  const Ref<Node> node = make<Node>();
  on_threads(1, [&](int) {
    node->left = node;
    EXPECT_EQ(ob_tid(*make<Node>()) == ob_tid(*node), has_single_lock());
  });
  EXPECT_EQ(ob_ref_local(*node), has_single_lock() ? 2U : 1U);
  EXPECT_EQ(ob_ref_shared(*node) >> detail::kSharedShift, has_single_lock() ? 0 : 1);
}

TEST_P(HeaderLayout, AnUnattachedThreadCountsItsOwnObjectsLocally) {
  const Detach unattached;
  const Ref<Node> node = make<Node>();
  node->left = node;
  EXPECT_EQ(ob_ref_local(*node), 2U);
  EXPECT_EQ(ob_ref_shared(*node), 0);
}

TEST_P(HeaderLayout, ACollectionLeavesALiveObjectToItsOwner) {
  const Ref<Node> node = make_ring(2);
  const std::uint64_t owner = ob_tid(*node);
  runtime().collect();
  EXPECT_EQ(ob_tid(*node), owner);
  EXPECT_EQ(ob_ref_shared(*node) & (detail::kShared | detail::kMerged), 0);
  const std::uint32_t local = ob_ref_local(*node);
  node->right = node;
  EXPECT_EQ(ob_ref_local(*node), local + 1);
}

TEST_P(HeaderLayout, ACriticalSectionLocksTheMutexByte) {
  const Ref<Node> node = make<Node>();
  {
    const CriticalSection section(*node);
    EXPECT_NE(ob_mutex(*node), 0);
  }
  EXPECT_EQ(ob_mutex(*node), 0);
}

TEST_P(HeaderLayout, ObjectsOfOneTypeShareATypePointer) {
  EXPECT_EQ(ob_type(*make<Node>()), ob_type(*make<Node>()));
  EXPECT_NE(ob_type(*make<Node>()), ob_type(*make<Leaf>()));
}

}  // namespace
}  // namespace ftgc::test
