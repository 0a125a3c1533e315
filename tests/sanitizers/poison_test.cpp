// Under ASan: which parts of a dead object are poisoned, and for how long.
#include <ftgc/ftgc_c.h>

#include <array>
#include <set>

#include "alloc/sanitized_blocks.h"
#include "gc/heap/edges.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

extern "C" int __asan_address_is_poisoned(const volatile void* address);

namespace ftgc::test {
namespace {

FTGC_SUITE(Poison);

using detail::Header;

bool is_poisoned(const void* address) { return __asan_address_is_poisoned(address) != 0; }

// The object is to die as if the scan had just found it.
Header* seen_by_scan(const void* object) {
  auto* header = static_cast<Header*>(const_cast<void*>(object));
  header->ob_gc_bits.fetch_or(detail::kSeenByScan);
  return header;
}

// Reads all that the scan would, so ASan objects if any of it is poisoned.
std::size_t count_empty_slots(Header* dead) {
  std::size_t count = 0;
  detail::for_each_slot(dead, [&](auto edge) { count += edge.target() == nullptr; });
  return count;
}

struct Front {
  Field<Object> first;
  long before = 0;
};
struct Mixed : Front, Object {
  explicit Mixed(TailSpace<Field<Object>> space) : tail(std::move(space)) {}
  std::array<Field<Object>, 100> many;
  long between = 0;
  Tail<Field<Object>> tail;
  long after = 0;
  using Edges = ftgc::Edges<&Mixed::many, &Mixed::tail, &Mixed::first>;
};

TEST_P(Poison, SparesTheEdgesThatTheScanMayReadAndNoOtherMember) {
  Ref<Mixed> object = make_with_tail<Mixed, Field<Object>>(5);
  const std::array members{&object->before, &object->between, &object->after};
  Header* dead = seen_by_scan(detail::header_of(object.get()));
  object.reset();
  EXPECT_EQ(count_empty_slots(dead), 106U);
  for (const long* member : members) EXPECT_TRUE(is_poisoned(member));
}

TEST_P(Poison, SparesWhereAContainerKeepsItsBlock) {
  Ref<List<>> list = make<List<>>();
  list->push(make<Leaf>());
  Header* dead = seen_by_scan(list.get());
  list.reset();
  EXPECT_EQ(count_empty_slots(dead), 0U);
}

TEST_P(Poison, SparesTheRecordOfATypeThatDiesWithItsInstance) {
  Ref<Node> instance = make<Type<Node>>("class")->make();
  const char* name = Type<Node>::of(*instance)->name().data();
  Header* dead = seen_by_scan(instance.get());
  instance.reset();
  EXPECT_EQ(count_empty_slots(dead), 3U);
  EXPECT_TRUE(is_poisoned(name));
}

TEST_P(Poison, SparesTheOffsetsAndItemsOfTheCApi) {
  struct Row {
    ftgc_var_object base;
    long plain;
    std::array<void*, 70 * 2> edges;  // every other one: more parts than are told apart
  };
  std::array<std::size_t, 70> offsets{};
  for (std::size_t i = 0; i < offsets.size(); ++i) offsets[i] = offsetof(Row, edges) + 16 * i;
  ftgc_type_spec spec{};
  spec.struct_size = sizeof(spec);
  spec.name = "row";
  spec.size = sizeof(Row);
  spec.item_size = sizeof(void*);
  spec.flags = FTGC_TYPE_ITEMS_ARE_EDGES;
  spec.edge_offsets = offsets.data();
  spec.edge_count = offsets.size();
  ftgc_type* type = ftgc_type_new(&spec);
  auto* row = static_cast<Row*>(ftgc_new_var(type, 3));
  Header* dead = seen_by_scan(row);
  ftgc_decref(type);
  ftgc_decref(row);
  EXPECT_EQ(count_empty_slots(dead), 73U);
  EXPECT_TRUE(is_poisoned(&row->plain));
}

TEST_P(Poison, TheQuarantineDelaysReuseAndIsBounded) {
  struct Page : Object {
    std::array<char, 4096 - sizeof(Object)> bytes;
  };
  constexpr std::size_t kHeld = detail::kQuarantineBytes / sizeof(Page);
  std::set<const void*> addresses;
  for (std::size_t i = 0; i < kHeld; ++i) addresses.insert(make<Page>().get());
  EXPECT_EQ(addresses.size(), kHeld);
  for (std::size_t i = 0; i < 7 * kHeld; ++i) addresses.insert(make<Page>().get());
  EXPECT_LT(addresses.size(), 4 * kHeld);
}

}  // namespace
}  // namespace ftgc::test
