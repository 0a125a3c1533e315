// Map and Set beside their standard counterparts.
#include <algorithm>
#include <map>
#include <memory>
#include <mutex>
#include <random>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>

#include "tests/runtime/members/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Tables);

static_assert(std::ranges::forward_range<Map<int, Field<Node>>> &&
              std::ranges::forward_range<const Set<Field<Node>>>);
static_assert(std::is_nothrow_move_constructible_v<Map<std::string, Field<Node>>>);

// Many keys share each hash, so that Equal decides.
struct CrowdedHash {
  std::size_t operator()(const std::string& key) const {
    return static_cast<unsigned char>(key.back());
  }
};

template <class Value, class Hash>
void run_map(unsigned seed) {
  std::mt19937 random(seed);
  Map<std::string, Value, Hash> ours;
  std::unordered_map<std::string, int> model;
  for (int step = 1; step != 1500; ++step) {
    const std::string key = std::to_string(random() % (step % 500 < 250 ? 200 : 8));
    switch (random() % 12) {
      case 0:
        EXPECT_EQ(ours.emplace(key, step).second, model.emplace(key, step).second);
        break;
      case 1:
        EXPECT_EQ(ours.insert({key, Value(step)}).second, model.insert({key, step}).second);
        break;
      case 2:
        EXPECT_EQ(ours.insert_or_assign(key, Value(step)).second,
                  model.insert_or_assign(key, step).second);
        break;
      case 3:
      case 4:
        EXPECT_EQ(ours.erase(key), model.erase(key));
        break;
      case 5: {
        auto node = ours.extract(key);
        auto model_node = model.extract(key);
        ASSERT_EQ(node.empty(), model_node.empty());
        if (node) node.key() += '1', model_node.key() += '1';
        EXPECT_EQ(ours.insert(std::move(node)).inserted,
                  model.insert(std::move(model_node)).inserted);
        break;
      }
      case 6:
        if (step % 7 != 0) break;
        EXPECT_EQ(
            erase_if(ours,
                     [](const auto& entry) { return static_cast<int>(entry.second) % 2 == 0; }),
            std::erase_if(model, [](const auto& entry) { return entry.second % 2 == 0; }));
        break;
      case 7: {
        auto copy = ours;
        ours.clear();
        if (step % 2 == 0)
          ours = std::move(copy);
        else
          ours.merge(copy);
        break;
      }
      case 8:
        step % 2 == 0 ? ours.rehash(0) : ours.reserve(random() % 300);
        break;
      default:
        EXPECT_EQ(static_cast<int>(ours.try_emplace(key, step).first->second),
                  model.try_emplace(key, step).first->second);
    }
    std::unordered_map<std::string, int> held;
    for (const auto& [name, value] : ours) held.emplace(name, static_cast<int>(value));
    ASSERT_EQ(held, model) << "at step " << step;
    ASSERT_EQ(ours.size(), model.size());
    ASSERT_EQ(ours.count(key), model.count(key));
    ASSERT_EQ(Counted::alive(), std::ssize(model));
  }
}

TEST_P(Tables, AMapDoesAsTheStandardOneDoes) {
  run_map<Numbered, std::hash<std::string>>(static_cast<unsigned>(GetParam()));
  run_map<OldStyle, CrowdedHash>(static_cast<unsigned>(GetParam()));
}

TEST_P(Tables, ASetDoesAsTheStandardOneDoes) {
  std::mt19937 random(static_cast<unsigned>(GetParam()));
  std::vector<Ref<Leaf>> leaves(100);
  std::ranges::generate(leaves, [] { return make<Leaf>(); });
  Set<Field<Leaf>> ours;
  std::unordered_set<Leaf*> model;
  for (int step = 0; step != 3000; ++step) {
    const Ref<Leaf>& leaf = leaves[random() % leaves.size()];
    if (random() % 2 == 0) {
      ASSERT_EQ(ours.insert(leaf).second, model.insert(leaf.get()).second);
    } else {
      ASSERT_EQ(ours.erase(leaf), model.erase(leaf.get()));
    }
    ASSERT_EQ(leaf.use_count(), ours.contains(leaf) ? 2 : 1);
    ASSERT_EQ(std::ranges::distance(ours.begin(), ours.end()), std::ssize(model));
  }
  EXPECT_EQ(ours, (Set<Field<Leaf>>(ours.begin(), ours.end())));
}

TEST_P(Tables, KeepReferencesIteratorsAndOrder) {
  Map<int, Field<Leaf>> map;
  Field<Leaf>& first = map[-1];
  const auto place = map.begin();
  for (int key = 0; key < 5000; ++key) map[key] = map[key - 1];
  for (auto next = map.begin(); next != map.end();)
    next = next->first >= 0 && next->first % 1000 != 0 ? map.erase(next) : std::next(next);
  Map<int, Field<Leaf>> moved = std::move(map);
  moved.rehash(0);
  EXPECT_EQ(&moved.at(-1), &first);
  EXPECT_EQ(place, moved.begin());
  EXPECT_TRUE(
      std::ranges::equal(moved | std::views::keys, std::array{-1, 0, 1000, 2000, 3000, 4000}));
}

TEST_P(Tables, TakeTheStandardForms) {
  struct AnyText : std::hash<std::string_view> {
    using is_transparent = void;
  };
  Map<std::string, int, AnyText, std::equal_to<>> ages{{"a", 1}, {"b", 2}};
  EXPECT_EQ(ages.find(std::string_view("b"))->second, 2);
  EXPECT_EQ(std::ranges::distance(ages.equal_range("a").first, ages.equal_range("a").second), 1);
  EXPECT_THROW(ages.at("c"), std::out_of_range);
  const std::map<std::string, int> more{{"b", 9}, {"c", 3}};
  std::ranges::copy(more, std::inserter(ages, ages.end()));
  EXPECT_EQ(ages, (decltype(ages){{"c", 3}, {"b", 2}, {"a", 1}}));
  ages = {{"z", 0}};
  EXPECT_EQ(ages.size(), 1U);

  Map<int, std::unique_ptr<int>> owned;
  auto kept = std::make_unique<int>(1);
  owned[1] = nullptr;
  EXPECT_FALSE(owned.try_emplace(1, std::move(kept)).second);
  EXPECT_NE(kept, nullptr);
  Map<int, std::mutex> locks;
  EXPECT_TRUE(locks[1].try_lock());
  locks[1].unlock();
}

TEST_P(Tables, ThatChurnStaySmall) {
  Map<int, Field<Leaf>> map;
  const std::size_t before = runtime().stats().heap_bytes;
  for (int key = 0; key < 20'000; ++key) map.try_emplace(key), map.erase(key - 10);
  EXPECT_LT(runtime().stats().heap_bytes, before + 4096);
}

TEST_P(Tables, AreWholeWhenARemovedEntryDies) {
  using Table = Map<int, Field<Object>>;
  for (const auto remove :
       {+[](Table& map) { map.erase(1); }, +[](Table& map) { map.erase(map.begin()); },
        +[](Table& map) { map.clear(); }, +[](Table& map) { map = {}; },
        +[](Table& map) { erase_if(map, [](const auto&) { return true; }); }}) {
    Table map;
    map[1] = make<OnDeath>([&] {
      EXPECT_TRUE(map.empty());
      for (int key = 0; key < 100; ++key) map[key] = make<Leaf>();
    });
    remove(map);
    EXPECT_EQ(map.size(), 100U);
    EXPECT_EQ(Counted::alive(), 100);
  }
}

TEST_P(Tables, AFinalizerThatAnInsertionRunsMayAddTheSameKey) {
  struct Collecting {
    explicit Collecting(Runtime* runtime) {
      if (runtime != nullptr) runtime->collect();
    }
  };
  Map<int, Collecting> map;
  looped(make<Finalizing>([&](Finalizing&) {
    for (int key = 0; key < 100; ++key) map.try_emplace(key, nullptr);
  }));
  EXPECT_FALSE(map.try_emplace(7, &runtime()).second);
  EXPECT_EQ(map.size(), 100U);
}

}  // namespace
}  // namespace ftgc::test
