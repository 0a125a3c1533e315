#include <algorithm>
#include <memory>
#include <random>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Dicts);

// The model keeps (number of the key, value) in order of insertion.
template <class D, class Key>
void compare_with_model(Runtime& runtime, const std::vector<Key>& keys) {
  const auto dict = make<D>();
  std::vector<std::pair<std::size_t, int>> model;
  std::mt19937 random(2);
  for (int step = 0; step < 2000; ++step) {
    const std::size_t which = random() % keys.size();
    const Key& key = keys[which];
    const auto found = std::ranges::find(model, which, &std::pair<std::size_t, int>::first);
    const bool present = found != model.end();
    const int old = present ? found->second : kNoNumber;
    ASSERT_EQ(dict->contains(key), present);
    ASSERT_EQ(value_of(dict->get(key)), old);

    const auto choice = random() % 500;
    if (choice == 0) {
      dict->clear();
      model.clear();
    } else if (choice < 200) {
      ASSERT_EQ(value_of(dict->set(key, make<Number>(step))), old);
      (present ? *found : model.emplace_back(which, 0)).second = step;
    } else if (choice < 300) {
      ASSERT_EQ(value_of(dict->get_or_insert(key, make<Number>(step))), present ? old : step);
      if (!present) model.emplace_back(which, step);
    } else {
      if (choice < 400) {
        ASSERT_EQ(dict->erase(key), present);
      } else {
        ASSERT_EQ(value_of(dict->try_pop(key).value_or(nullptr)), old);
      }
      if (present) model.erase(found);
    }
    ASSERT_EQ(dict->size(), model.size());
    if (step % 100 != 0) continue;
    ASSERT_EQ(runtime.collect().collected, 0U);
    ASSERT_TRUE(std::ranges::equal(dict->snapshot(), model, [&](auto& entry, auto& expected) {
      return entry.first == keys[expected.first] && entry.second->value == expected.second;
    }));
  }
  EXPECT_EQ(runtime.verify_heap(), std::vector<std::string>());
}

template <class MakeKey>
auto hundred_keys(MakeKey make_key) {
  std::vector<decltype(make_key(0))> keys(100);
  std::ranges::generate(keys, [&, next = 0]() mutable { return make_key(next++); });
  return keys;
}

struct OneHash {
  template <class Key>
  std::size_t operator()(const Key& /*key*/) const {
    return 7;
  }
};

// An Equal that runs what the test wants first, as a script's comparison might.
struct Scripted {
  std::function<void()>* script;

  void run() const {
    if (*script) std::exchange(*script, nullptr)();
  }
  bool operator()(int left, int right) const { return run(), left == right; }
  bool operator()(const Ref<Number>& left, const Ref<Number>& right) const {
    return run(), left->value == right->value;
  }
};

TEST_P(Dicts, MatchAModelWithEachKindOfKey) {
  const auto integers = hundred_keys([](int i) { return i * 4096; });
  compare_with_model<Dict<int, Number>>(runtime(), integers);
  compare_with_model<Dict<int, Number, OneHash>>(runtime(), integers);
  // Short strings point into themselves, so they must be moved and not merely copied as bytes.
  compare_with_model<Dict<std::string, Number>>(
      runtime(), hundred_keys([](int i) { return std::string(static_cast<std::size_t>(i), 'k'); }));
  compare_with_model<Dict<Ref<Node>, Number>>(
      runtime(), hundred_keys([](int i) { return i == 0 ? nullptr : make<Node>(); }));
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Dicts, TellAnEmptyValueFromAnAbsentKey) {
  const auto dict = make<Dict<std::string>>();
  EXPECT_TRUE(dict->empty());
  dict->set("empty", nullptr);
  EXPECT_EQ(dict->try_get("empty"), std::optional(Ref<Object>()));
  EXPECT_EQ(dict->try_get("absent"), std::nullopt);
  EXPECT_EQ(dict->get_or_insert("empty", make<Leaf>()), nullptr);
  EXPECT_EQ(dict->try_pop("empty"), std::optional(Ref<Object>()));
  EXPECT_EQ(dict->try_pop("empty"), std::nullopt);
}

TEST_P(Dicts, DestroyEachKeyOnce) {
  const auto token = std::make_shared<std::array<int, 50>>();
  auto dict = make<Dict<std::shared_ptr<int>>>();
  const auto fill = [&] {
    for (int& part : *token) dict->set({token, &part}, nullptr);
  };
  fill();
  fill();
  EXPECT_EQ(token.use_count(), 51);
  dict->erase({token, token->data()});
  EXPECT_EQ(token.use_count(), 50);
  dict->clear();
  EXPECT_EQ(token.use_count(), 1);
  fill();
  dict = nullptr;
  EXPECT_EQ(token.use_count(), 1);
}

TEST_P(Dicts, TakeKeysThatCannotBeCopied) {
  const auto dict = make<Dict<std::unique_ptr<int>>>();
  for (int i = 0; i < 20; ++i) dict->set(std::make_unique<int>(i), nullptr);
  EXPECT_EQ(dict->size(), 20U);
  EXPECT_FALSE(dict->contains(nullptr));
}

TEST_P(Dicts, StaySmallWhileKeysComeAndGo) {
  const auto dict = make<Dict<int>>();
  for (int key = 0; key < 20'000; ++key) {
    dict->set(key, nullptr);
    dict->erase(key - 10);
  }
  EXPECT_EQ(dict->size(), 10U);
  runtime().collect();
  EXPECT_LT(runtime().stats().heap_bytes, 128U << 10U);
}

TEST_P(Dicts, AreWholeWhenAKeyOrValueDies) {
  const auto dict = make<Dict<Ref<Object>>>();
  std::vector<std::size_t> sizes;
  const auto meddler = [&] {
    return make<OnDeath>([&] {
      sizes.push_back(dict->size());
      for (int i = 0; i < 10; ++i) dict->set(make<Node>(), nullptr);
      expect_at_rest(runtime(), *dict);
    });
  };
  dict->set(nullptr, meddler());
  dict->set(nullptr, meddler());
  dict->erase(nullptr);
  dict->set(meddler(), nullptr);
  dict->clear();
  EXPECT_EQ(sizes, std::vector<std::size_t>({1, 10, 0}));
  EXPECT_EQ(Counted::alive(), 10);
}

TEST_P(Dicts, SearchAgainWhenComparingRefKeysChangesThem) {
  std::function<void()> script;
  const auto dict =
      make<Dict<Ref<Number>, Number, OneHash, Scripted>>(OneHash(), Scripted{&script});
  dict->set(make<Number>(1), make<Number>(10));
  script = [&] {
    dict->clear();
    for (int key = 9; key > 0; --key) dict->set(make<Number>(key), make<Number>(key * 100));
    runtime().collect();
  };
  EXPECT_EQ(value_of(dict->get(make<Number>(1))), 100);
  EXPECT_EQ(Counted::alive(), 18);
}

TEST_P(Dicts, RefuseToMoveAValueKeyThatIsBeingCompared) {
  std::function<void()> script;
  const auto dict = make<Dict<int, Number, OneHash, Scripted>>(OneHash(), Scripted{&script});
  dict->set(1, make<Number>(10));
  script = [&] {
    EXPECT_TRUE(dict->contains(1));
    EXPECT_THROW(dict->erase(1), Error);
    EXPECT_THROW(dict->set(2, nullptr), Error);
    dict->clear();
  };
  EXPECT_NE(error_from([&] { return dict->get(1); }).find("being compared"), std::string::npos);
  EXPECT_EQ(dict->size(), 1U);
  EXPECT_TRUE(dict->erase(1));
}

TEST_P(Dicts, StayAsTheyWereWhenAComparisonThrows) {
  std::function<void()> script;
  const auto dict = make<Dict<int, Number, OneHash, Scripted>>(OneHash(), Scripted{&script});
  dict->set(1, make<Number>(10));
  script = [] { throw std::runtime_error("not comparable"); };
  EXPECT_THROW(dict->set(1, make<Number>(20)), std::runtime_error);
  EXPECT_EQ(value_of(dict->get(1)), 10);
  EXPECT_EQ(Counted::alive(), 1);
  dict->set(2, nullptr);
  EXPECT_EQ(dict->size(), 2U);
}

}  // namespace
}  // namespace ftgc::test
