#include <cstdint>
#include <new>
#include <random>
#include <vector>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Lists);

TEST_P(Lists, MatchAVectorUnderRandomOperations) {
  const auto list = make<List<Number>>();
  std::vector<int> model;
  std::mt19937 random(1);
  for (int step = 0; step < 4000; ++step) {
    const std::size_t gap = random() % (model.size() + 1);
    const auto place = model.begin() + static_cast<std::ptrdiff_t>(gap);
    const Ref<Number> item = random() % 8 == 0 ? nullptr : make<Number>(step);
    const auto choice = random() % 400;
    if (choice == 0) {
      list->clear();
      model.clear();
    } else if (choice < 10) {
      list->reserve(2 * gap);
    } else if (choice < 120) {
      list->push(item);
      model.push_back(value_of(item));
    } else if (choice < 220 || gap == model.size()) {
      list->insert(gap, item);
      model.insert(place, value_of(item));
    } else if (choice < 280) {
      ASSERT_EQ(value_of(list->set(gap, item)), std::exchange(*place, value_of(item)));
    } else if (choice < 340) {
      ASSERT_EQ(value_of(list->erase(gap)), *place);
      model.erase(place);
    } else {
      ASSERT_EQ(value_of(list->pop()), model.back());
      model.pop_back();
    }
    ASSERT_EQ(list->size(), model.size());
    if (step % 50 != 0) continue;
    ASSERT_EQ(values_of(*list), model);
    ASSERT_EQ(values_of(list->snapshot()), model);
    ASSERT_EQ(runtime().collect().collected, 0U);
  }
  EXPECT_EQ(Counted::alive(), std::ssize(model) - std::ranges::count(model, kNoNumber));
  EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
}

TEST_P(Lists, NameABadIndexAndStayAsTheyWere) {
  const auto list = counting_list(3);
  EXPECT_EQ(error_from([&] { return list->get(3); }),
            "ftgc: List::get: index 3 is out of range for size 3");
  EXPECT_EQ(error_from([&] { list->set(7, make<Number>(9)); }),
            "ftgc: List::set: index 7 is out of range for size 3");
  EXPECT_EQ(error_from([&] { list->insert(4, make<Number>(9)); }),
            "ftgc: List::insert: index 4 is out of range for size 3");
  EXPECT_EQ(error_from([&] { list->erase(3); }),
            "ftgc: List::erase: index 3 is out of range for size 3");
  EXPECT_THROW(list->insert(SIZE_MAX, nullptr), Error);
  EXPECT_THROW(list->reserve(SIZE_MAX), std::bad_alloc);
  EXPECT_THROW(make<List<>>(SIZE_MAX / 8), std::bad_alloc);
  EXPECT_EQ(values_of(*list), std::vector({0, 1, 2}));
  EXPECT_EQ(Counted::alive(), 3);
}

TEST_P(Lists, TellAnEmptyElementFromNone) {
  const auto list = make<List<Number>>(1U);
  EXPECT_EQ(list->try_get(0), std::optional(Ref<Number>()));
  EXPECT_EQ(list->try_get(1), std::nullopt);
  EXPECT_EQ(list->try_pop(), std::optional(Ref<Number>()));
  EXPECT_TRUE(list->empty());
  EXPECT_EQ(list->try_pop(), std::nullopt);
  EXPECT_EQ(error_from([&] { list->pop(); }),
            "ftgc: List::pop: the list is empty; try_pop allows for that");
}

TEST_P(Lists, FindAnElementByIdentity) {
  const auto list = counting_list(5);
  EXPECT_TRUE(list->contains(list->get(4)));
  EXPECT_FALSE(list->contains(make<Number>(4)));
  EXPECT_FALSE(list->contains(list->pop()));
  EXPECT_FALSE(list->contains(nullptr)) << "spare capacity is not an element";
}

TEST_P(Lists, MayChangeInsideALoopOverThem) {
  const auto list = counting_list(2);
  std::vector<int> seen;
  for (const Ref<Number>& number : *list) {
    if (number->value < 40) list->push(make<Number>(number->value + 2));
    if (number->value == 20) list->clear();
    seen.push_back(number->value);
  }
  EXPECT_EQ(seen, values_of(*counting_list(21)));
}

TEST_P(Lists, AreWholeWhenAnElementDies) {
  const std::function<void(List<>&)> removals[] = {
      [](List<>& list) { list.set(0, nullptr); }, [](List<>& list) { list.erase(0); },
      [](List<>& list) { list.pop(); }, [](List<>& list) { list.clear(); }};
  for (const auto& remove : removals) {
    const auto list = make<List<>>();
    std::size_t size_at_death = SIZE_MAX;
    list->push(make<OnDeath>([&] {
      size_at_death = list->size();
      for (int i = 0; i < 20; ++i) list->push(make<Node>());
      expect_at_rest(runtime(), *list);
    }));
    remove(*list);
    EXPECT_EQ(size_at_death, &remove == removals ? 1U : 0U);
    EXPECT_EQ(list->size(), size_at_death + 20);
    EXPECT_EQ(Counted::alive(), 20);
  }
}

TEST_P(Lists, NestToAnyDepth) {
  auto outer = make<List<>>();
  outer->push(make<Leaf>());
  for (int depth = 0; depth < 50'000; ++depth) {
    auto inner = std::exchange(outer, make<List<>>());
    outer->push(std::move(inner));
  }
  outer = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Lists, OutliveTheRuntime) {
  auto list = counting_list(3);
  const Root<List<Number>> kept(list);
  stop();
  EXPECT_EQ(list->erase(0)->value, 0);
  EXPECT_EQ(values_of(*list), std::vector({1, 2}));
  list->clear();
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
