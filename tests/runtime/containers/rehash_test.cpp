// A large Dict moves to its next block a little at each insertion and removal.
#include <algorithm>
#include <cstddef>
#include <map>
#include <new>
#include <random>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Rehashes);

constexpr int kFull = 4096;  // the least capacity that is not left at once

// A key that is not where the Dict thinks it is, or that is used after its end, compares unequal.
struct Placed {
  static inline long moves = 0;
  static inline long instances = 0;
  static inline long copies_left = -1;

  explicit Placed(int its_number) noexcept : number(its_number) { ++instances; }
  Placed(const Placed& other) : number(other.number) {
    if (copies_left-- == 0) throw std::runtime_error("no more copies");
    ++instances;
  }
  Placed(Placed&& other) noexcept : Placed(std::exchange(other.number, -1)) { ++moves; }
  ~Placed() { --instances; }
  bool operator==(const Placed& other) const { return self == this && number == other.number; }

  struct Hash {
    std::size_t operator()(const Placed& key) const { return static_cast<std::size_t>(key.number); }
  };

  int number;
  const Placed* self = this;
};
using PlacedDict = Dict<Placed, Number, Placed::Hash>;

// Does each change to a Dict and to a model of it.
template <class D, class KeyOf>
class Modelled {
 public:
  Modelled(Runtime& runtime, KeyOf key_of) : runtime_(runtime), key_of_(std::move(key_of)) {}

  void set(int key, int value) {
    const auto [place, added] = places_.try_emplace(key, next_place_++);
    const int old = added ? kNoNumber : entries_[place->second].second;
    entries_[place->second] = {key, value};
    ASSERT_EQ(value_of(dict_->set(key_of_(key), make<Number>(value))), old);
  }
  void erase(int key) {
    const auto place = places_.extract(key);
    const int old = place ? entries_.extract(place.mapped()).mapped().second : kNoNumber;
    ASSERT_EQ(value_of(dict_->try_pop(key_of_(key)).value_or(nullptr)), old);
  }
  void clear() {
    dict_->clear();
    places_.clear();
    entries_.clear();
  }
  void check() {
    ASSERT_EQ(runtime_.collect().collected, 0U);
    ASSERT_EQ(runtime_.verify_heap(), std::vector<std::string>());
    ASSERT_TRUE(std::ranges::equal(dict_->snapshot(), entries_, [&](auto& entry, auto& expected) {
      const auto [key, value] = expected.second;
      return entry.first == key_of_(key) && value_of(entry.second) == value;
    }));
  }
  [[nodiscard]] int oldest() const { return entries_.begin()->second.first; }
  [[nodiscard]] std::size_t size() const { return entries_.size(); }

 private:
  Runtime& runtime_;
  KeyOf key_of_;
  Ref<D> dict_ = make<D>();
  std::map<int, long> places_;
  std::map<long, std::pair<int, int>> entries_;
  long next_place_ = 0;
};

// The Dict grows, churns and shrinks. A sharp rise of the heap marks the start of a rehash, and the
// next hundred insertions are mixed with many other changes.
template <class D, class KeyOf>
void compare_across_rehashes(Runtime& runtime, const KeyOf& key_of) {
  Modelled<D, KeyOf> dict(runtime, key_of);
  std::mt19937 random(3);
  int next = 0;
  const auto any_key = [&] {
    return dict.oldest() + static_cast<int>(random() % static_cast<unsigned>(next - dict.oldest()));
  };
  while (next < kFull - 1) dict.set(next, next), ++next;
  for (const std::size_t most : {5000U, 5000U, 2500U, 2500U, 300U}) {
    for (bool begun = false; !begun; ++next) {
      const std::size_t before = runtime.stats().heap_bytes;
      dict.set(next, next);
      begun = runtime.stats().heap_bytes > before + 8192;
      while (dict.size() > most) dict.erase(dict.oldest());
    }
    for (int step = 0; step < 200; ++step, ++next) {
      for (int change = 0; change < 4; ++change) {
        random() % 8 < 5 ? dict.erase(any_key()) : dict.set(dict.oldest(), step);
        if (const int key = any_key(); random() % 4 == 0) dict.set(key, step);
        if (dict.size() < 10) dict.set(next++, step);
      }
      dict.set(next, next);
      if (step % 40 == 20) dict.check();
      if (testing::Test::HasFatalFailure()) return;
    }
  }
  while (dict.size() < 5000) dict.set(next, next), ++next;
  for (int step = 0; dict.size() > 1; ++step) {
    dict.erase(step % 3 == 0 ? any_key() : dict.oldest());
    if (step % 5 == 0) dict.set(any_key(), step);
    if (step % 7 == 0) dict.set(next++, step);
    if (dict.size() < 1100 && step % 200 == 0) dict.check();
    if (testing::Test::HasFatalFailure()) return;
  }
  dict.clear();
  dict.check();
}

TEST_P(Rehashes, MatchAModelWithEachKindOfKey) {
  compare_across_rehashes<PlacedDict>(runtime(), [](int key) { return Placed(key); });
  EXPECT_EQ(Placed::instances, 0);
  compare_across_rehashes<Dict<Ref<Node>, Number>>(
      runtime(), [keys = std::map<int, Ref<Node>>()](int key) mutable {
        Ref<Node>& node = keys[key];
        if (!node) node = make<Node>();
        return node;
      });
  EXPECT_EQ(Counted::alive(), 0);
}

Ref<PlacedDict> placed_dict(int size) {
  auto dict = make<PlacedDict>();
  for (int key = 0; key < size; ++key) dict->set(Placed(key), make<Number>(key));
  return dict;
}

TEST_P(Rehashes, MoveFewKeysInAnyOneInsertion) {
  const auto dict = placed_dict(kFull);
  const long at_first = Placed::moves;
  for (int key = kFull; key < 2 * kFull + 256; ++key) {
    const long before = Placed::moves;
    dict->set(Placed(key), nullptr);
    ASSERT_LT(Placed::moves - before, 100);
  }
  EXPECT_GT(Placed::moves - at_first, 4 * kFull);
}

TEST_P(Rehashes, MoveFewKeysInAnyOneRemoval) {
  const auto dict = placed_dict(4 * kFull);
  const long at_first = Placed::moves;
  for (int key = 0; key < 4 * kFull; ++key) {
    const long before = Placed::moves;
    ASSERT_TRUE(dict->erase(Placed(key)));
    ASSERT_LT(Placed::moves - before, 200);
  }
  // One move takes each key out.
  EXPECT_GT(Placed::moves - at_first, 4 * kFull);
  EXPECT_LT(Placed::moves - at_first, 5 * kFull);
}

TEST_P(Rehashes, MayEndAtAnyStage) {
  for (const int size : {kFull + 1, kFull + 40, kFull + 100}) {
    auto dict = placed_dict(size);
    dict->clear();
    EXPECT_EQ(Placed::instances, 0);
    dict->set(Placed(0), nullptr);
    dict = placed_dict(size);
    dict = nullptr;
    EXPECT_EQ(Placed::instances, 0);
    EXPECT_EQ(Counted::alive(), 0);
  }
  runtime().collect();
  EXPECT_LT(runtime().stats().heap_bytes, 64U << 10U);
}

TEST_P(Rehashes, ThatCannotBeginLeaveTheDictAsItWas) {
  restart({.automatic = false, .heap_limit = 4U << 20U});
  const auto dict = make<Dict<int>>();
  int size = 0;
  EXPECT_THROW(for (;; ++size) dict->set(size, nullptr), std::bad_alloc);
  EXPECT_GE(size, kFull);
  EXPECT_EQ(std::ssize(dict->snapshot()), size);
  EXPECT_FALSE(dict->contains(size));
  for (int key = 0; key < size; ++key) ASSERT_TRUE(dict->erase(key));
  for (int key = 0; key < size / 4; ++key) dict->set(key, nullptr);
  EXPECT_EQ(std::ssize(dict->snapshot()), size / 4);
}

TEST_P(Rehashes, LoseNothingToASnapshotThatThrows) {
  const auto dict = placed_dict(kFull + 40);
  Placed::copies_left = kFull;
  EXPECT_THROW(static_cast<void>(dict->snapshot()), std::runtime_error);
  EXPECT_EQ(Placed::instances, kFull + 40);
  EXPECT_EQ(ref_count(*dict->get(Placed(0))), 2U);
  EXPECT_TRUE(dict->erase(Placed(0)));
}

// Runs host code while a collection is destroying it, and the rest of its cycle.
// The Dict is held until all its cycle has been cleared, so the leaf dies before it does.
TEST_P(Rehashes, DoNotBringBackEdgesThatTheCollectorHasCleared) {
  const auto outside = make<Leaf>();
  {
    const auto dict = make<Dict<int>>();
    const auto finalized = make<Finalizing>([](Finalizing& /*self*/) {});
    finalized->other = dict;
    dict->set(0, finalized);
    dict->set(1, make<DyingLeaf>([cleared = dict.get()] {
                for (int key = 0; key < 100; ++key) cleared->set(-1 - key, nullptr);
              }));
    for (int key = 2; key < kFull + 40; ++key) dict->set(key, outside);
  }
  runtime().collect();
  EXPECT_EQ(ref_count(*outside), 1U);
}

}  // namespace
}  // namespace ftgc::test
