// Tagged values, and tables of them, in types made from a spec.
#include <array>
#include <cstdint>

#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

constexpr ftgc_encoding kThreeTags{.mask = 7, .tag = 1, .last_tag = 3, .nil = 6};
constexpr ftgc_encoding kNanBoxing{0xFFFCULL << 48U, 0xFFFCULL << 48U, 0, 0};

struct Item {
  std::uint64_t hash;
  void* key;
  std::uint64_t value;
};
struct ItemTable {
  ftgc_var_object base;
  std::uint64_t first;
  void* parent;
  std::uint64_t second;
  Item* items() { return reinterpret_cast<Item*>(this + 1); }
};

constexpr std::array kTableEdges{offsetof(ItemTable, parent)};
constexpr std::array kTableTagged{offsetof(ItemTable, second), offsetof(ItemTable, first)};
constexpr std::array kItemEdges{offsetof(Item, key)};
constexpr std::array kItemTagged{offsetof(Item, value)};

ftgc_type_spec table_spec(const ftgc_encoding& encoding) {
  ftgc_type_spec spec{};
  spec.struct_size = sizeof spec;
  spec.name = "table";
  spec.size = sizeof(ItemTable);
  spec.item_size = sizeof(Item);
  spec.encoding = &encoding;
  spec.edge_offsets = kTableEdges.data();
  spec.tagged_offsets = kTableTagged.data();
  spec.item_edge_offsets = kItemEdges.data();
  spec.item_tagged_offsets = kItemTagged.data();
  spec.edge_count = spec.item_edge_count = spec.item_tagged_count = 1;
  spec.tagged_count = kTableTagged.size();
  return spec;
}

// It takes over the caller's reference.
std::uint64_t tagged(void* object, std::uint64_t tag) {
  return reinterpret_cast<std::uintptr_t>(object) | tag;
}
ItemTable* as_table(void* object) { return static_cast<ItemTable*>(object); }

FTGC_C_SUITE(CTagged);
FTGC_C_ROUTE_SUITE(CTaggedCycles);

TEST_P(CTagged, AWordIsDecodedByItsEncoding) {
  Pair* pair = make(define(leaf()));
  for (std::uint64_t tag = 0; tag < 8; ++tag) {
    EXPECT_EQ(ftgc_tagged_object(&kThreeTags, tagged(pair, tag)),
              tag >= 1 && tag <= 3 ? pair : nullptr);
  }
  EXPECT_EQ(ftgc_tagged_object(&kNanBoxing, tagged(pair, kNanBoxing.tag)), pair);
  EXPECT_EQ(ftgc_tagged_object(&kNanBoxing, tagged(pair, 0x7FFCULL << 48U)), nullptr);
  EXPECT_EQ(ftgc_tagged_object(&kThreeTags, 1), nullptr);

  ItemTable* table = as_table(ftgc_new_var(define(table_spec(kThreeTags)), 1));
  ftgc_tagged_set(&kThreeTags, &table->first, tagged(newref(pair), 2));
  ftgc_tagged_set(&kThreeTags, &table->items()[0].value, tagged(pair, 3));
  ftgc_tagged_set(&kThreeTags, &table->first, 40);
  EXPECT_EQ(ftgc_ref_count(pair), 1U);
  ftgc_decref(table);
  EXPECT_EQ(alive(), 0);
}

TEST_P(CTaggedCycles, MembersAndItemsAreSeen) {
  ftgc_type* leaves = define(leaf());
  for (const ftgc_encoding& encoding : {kThreeTags, kNanBoxing}) {
    ftgc_type* type = define(table_spec(encoding));
    for (const std::size_t count : {1U, 2000U}) {
      ItemTable* table = as_table(ftgc_new_var(type, count));
      const auto link = [&](std::uint64_t& edge) {
        ftgc_tagged_set(&encoding, &edge, tagged(ftgc_newref(table), encoding.tag));
      };
      link(table->first);
      link(table->second);
      FTGC_SETREF(table->parent, make(leaves));
      for (Item& item : std::span(table->items(), count)) {
        item.hash = tagged(table, encoding.tag);
        FTGC_SETREF(item.key, ftgc_newref(table));
        link(item.value);
      }
      EXPECT_EQ(collect(), 0U);
      EXPECT_EQ(ftgc_verify_heap(runtime), FTGC_OK);
      ftgc_decref(table);
      EXPECT_EQ(collect(), 1U);
      EXPECT_EQ(alive(), 0);
    }
  }
}

TEST_P(CTagged, ACopyHasReferencesOfItsOwn) {
  Pair* pair = make(define(leaf()));
  ItemTable* table = as_table(ftgc_new_var(define(table_spec(kThreeTags)), 2));
  ftgc_tagged_set(&kThreeTags, &table->first, tagged(pair, 1));
  for (Item& item : std::span(table->items(), 2)) {
    item.hash = 99;
    FTGC_SETREF(item.key, newref(pair));
    ftgc_tagged_set(&kThreeTags, &item.value, tagged(newref(pair), 2));
  }
  for (const std::size_t count : {0U, 1U, 3U, 5000U}) {
    ItemTable* copy = as_table(ftgc_copy_var(table, count));
    ASSERT_EQ(copy->base.item_count, count);
    const std::size_t kept = std::min<std::size_t>(count, 2);
    EXPECT_EQ(ftgc_ref_count(pair), 6 + 2 * kept);
    for (std::size_t index = 0; index < count; ++index) {
      ASSERT_EQ(copy->items()[index].hash, index < kept ? 99U : 0U);
      ASSERT_EQ(copy->items()[index].value, index < kept ? tagged(pair, 2) : 0U);
    }
    EXPECT_EQ(ftgc_verify_heap(runtime), FTGC_OK);
    ftgc_decref(copy);
  }
  EXPECT_EQ(ftgc_copy_var(table, SIZE_MAX), nullptr);
  EXPECT_TRUE(refused(ftgc_copy_var(pair, 1), "no item_size"));
  EXPECT_TRUE(refused(ftgc_copy_var(ftgc_type_of(pair), 1), "not made by ftgc_new_var"));
  ftgc_decref(table);

  ftgc_type_spec spec = table_spec(kThreeTags);
  spec.destroy = [](void*) {};
  table = as_table(ftgc_new_var(define(spec), 1));
  EXPECT_TRUE(refused(ftgc_copy_var(table, 2), "its bytes cannot be copied"));
  ftgc_decref(table);
}

TEST_P(CTagged, ThreadsShareAnAtomicWord) {
  ftgc_type* leaves = define(leaf());
  ItemTable* table = as_table(ftgc_new_var(define(table_spec(kThreeTags)), 0));
  constexpr std::uint64_t kSteps = 500;
  on_attached_threads(3, [&] {
    for (std::uint64_t step = 0; step < kSteps;) {
      ftgc_tagged_atomic_store(&kThreeTags, &table->first, tagged(make(leaves), 2));
      const std::uint64_t value = ftgc_tagged_atomic_load(&kThreeTags, &table->first);
      EXPECT_EQ(ftgc_type_of(ftgc_tagged_object(&kThreeTags, value)), leaves);
      ftgc_tagged_atomic_compare_and_set(&kThreeTags, &table->first, value,
                                         tagged(make(leaves), 3));
      ftgc_decref(ftgc_tagged_object(&kThreeTags, value));
      const std::uint64_t count = ftgc_tagged_atomic_load(&kThreeTags, &table->second);
      if (ftgc_tagged_atomic_compare_and_set(&kThreeTags, &table->second, count, count + 8)) ++step;
    }
  });
  EXPECT_EQ(table->second, 3 * kSteps * 8);
  ftgc_decref(table);
  static_cast<void>(collect());
  EXPECT_EQ(alive(), 0);
}

TEST_P(CTagged, AWrongSpecIsRefused) {
  const auto with = [](auto change) {
    ftgc_encoding encoding = kThreeTags;
    ftgc_type_spec spec = table_spec(encoding);
    change(spec, encoding);
    return ftgc_type_new(&spec);
  };
  EXPECT_TRUE(refused(with([](auto& s, auto&) { s.encoding = nullptr; }), "needs an encoding"));
  EXPECT_TRUE(refused(with([](auto&, auto& e) { e.mask = 15; }), "the low 3 and the high 16"));
  EXPECT_TRUE(refused(with([](auto&, auto& e) { e.tag = 4; }), "in that order"));
  EXPECT_TRUE(refused(with([](auto&, auto& e) { e.nil = 9; }), "nil must be an immediate"));
  EXPECT_TRUE(refused(with([](auto& s, auto&) { s.edge_offsets = s.tagged_offsets; }), "twice"));
  EXPECT_TRUE(
      refused(with([](auto& s, auto&) { s.item_edge_offsets = s.item_tagged_offsets; }), "twice"));
  EXPECT_TRUE(refused(with([](auto& s, auto&) { s.item_size = 16; }), "within item_size"));
  EXPECT_TRUE(refused(with([](auto& s, auto&) { s.item_size = 28; }), "multiples of 8"));
  EXPECT_TRUE(refused(with([](auto& s, auto&) { s.tagged_count = 0; }), "both or neither"));
  EXPECT_TRUE(refused(with([&](auto& s, auto&) {
                        s.traverse = traversed_pair().traverse;
                        s.clear = traversed_pair().clear;
                      }),
                      "may list none"));
}

}  // namespace
}  // namespace ftgc::test
