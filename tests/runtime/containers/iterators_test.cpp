// Iterating over the containers that are objects, and a List as a queue.
#include <algorithm>
#include <deque>
#include <iterator>
#include <random>
#include <ranges>
#include <string>
#include <vector>

#include "gc/heap/edges.h"
#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Iterators);

static_assert(std::ranges::random_access_range<List<Number>> &&
              std::ranges::common_range<List<Number>>);
static_assert(std::ranges::forward_range<Dict<std::string, Number>> &&
              std::ranges::common_range<Dict<Ref<Leaf>>>);
static_assert(std::ranges::forward_range<WeakValueDict<int>> &&
              std::ranges::forward_range<WeakKeyDict<>>);

TEST_P(Iterators, OfAListWorkWithTheAlgorithms) {
  const Ref<List<Number>> list = counting_list(10);
  EXPECT_EQ(std::vector<Ref<Number>>(list->begin(), list->end()), list->snapshot());
  EXPECT_EQ(
      std::ranges::lower_bound(*list, 7, {}, [](const Ref<Number>& each) { return each->value; }) -
          list->begin(),
      7);
  EXPECT_EQ(std::find(list->begin(), list->end(), nullptr), list->end());
  EXPECT_EQ(list->end()[-1]->value, 9);
  EXPECT_EQ(values_of(*list | std::views::reverse | std::views::take(2)), (std::vector{9, 8}));
  EXPECT_TRUE(list->begin() + 9 < list->end() && list->begin() + 10 == list->end());
}

TEST_P(Iterators, OfADictMeetEachEntryOnceWhileItChanges) {
  for (const int size : {50, 20'000}) {
    const auto dict = make<Dict<int, Leaf>>();
    for (int key = 0; key < size; ++key) dict->set(key, nullptr);
    int expected = 0;
    for (auto& [key, value] : *dict) {
      ASSERT_EQ(key, expected);
      // It grows and then shrinks, so the entries are numbered again both ways.
      if (key < size) {
        for (const int added : {size + 2 * key, size + 2 * key + 1}) dict->set(added, nullptr);
      }
      dict->erase(key);
      dict->erase(key + 1);
      expected += 2;
      if (key < size)
        dict->set(size + 2 * key + 2, nullptr), dict->set(size + 2 * key + 3, nullptr);
    }
    EXPECT_EQ(expected, 3 * size);
    EXPECT_EQ(dict->begin(), dict->end());
  }
}

TEST_P(Iterators, OfADictGoOnAfterItIsCleared) {
  const auto dict = make<Dict<Ref<Number>, Number>>();
  for (int key = 0; key < 3; ++key) dict->set(make<Number>(key), make<Number>(-key));
  auto next = std::next(dict->begin());
  dict->clear();
  dict->set(make<Number>(9), nullptr);
  EXPECT_EQ(next->second->value, -1);
  EXPECT_EQ((++next)->first->value, 9);
  EXPECT_EQ(++next, dict->end());
}

TEST_P(Iterators, OfAWeakDictionaryGiveWhatIsAlive) {
  const Ref<Number> kept = make<Number>(1);
  const auto by_value = make<WeakValueDict<std::string, Number>>();
  const auto by_key = make<WeakKeyDict<Number, Number>>();
  for (const Ref<Number>& number : {kept, make<Number>(2)}) {
    by_value->set(std::to_string(number->value), number);
    by_key->set(number, make<Number>(-number->value));
  }
  EXPECT_EQ(values_of(*by_value | std::views::values), std::vector{1});
  EXPECT_EQ(values_of(*by_key | std::views::values), std::vector{-1});
}

TEST_P(Iterators, AListThatWrapsRoundDoesAsADequeDoes) {
  std::mt19937 random(static_cast<unsigned>(GetParam()));
  const auto list = make<List<Number>>();
  std::deque<int> model;
  for (int step = 0; step < 12'000; ++step) {
    const std::size_t at = random() % (model.size() + 1);
    const auto choice = random() % 20;
    if (choice == 0) {
      list->insert(at, make<Number>(step));
      model.insert(model.begin() + static_cast<std::ptrdiff_t>(at), step);
    } else if (choice == 1 && at != model.size()) {
      ASSERT_EQ(list->erase(at)->value, model[at]);
      model.erase(model.begin() + static_cast<std::ptrdiff_t>(at));
    } else if (choice < (step < 7000 ? 13U : 8U) || model.empty()) {
      list->push(make<Number>(step));
      model.push_back(step);
    } else {
      ASSERT_EQ(value_of(list->try_pop_front().value_or(nullptr)), model.front());
      model.pop_front();
    }
    if (step % 200 != 0) continue;
    ASSERT_EQ(values_of(*list), std::vector(model.begin(), model.end()));
    ASSERT_EQ(values_of(list->snapshot()), values_of(*list));
    ASSERT_FALSE(list->contains(nullptr));
    ASSERT_TRUE(is_sound(runtime()));
  }
}

TEST_P(Iterators, TakingTheFrontOfAListMovesNoOtherElement) {
  const Ref<List<Number>> list = counting_list(1000);
  const auto slot_of = [&](const Ref<Number>& number) {
    const detail::Slot* found = nullptr;
    detail::for_each_slot(detail::header_of(list.get()), [&](auto edge) {
      if (edge.target() == detail::Access::peek(number)) found = &edge.slot;
    });
    return found;
  };
  const Ref<Number> last = list->get(999);
  const detail::Slot* before = slot_of(last);
  for (int i = 0; i < 900; ++i) list->push(list->erase(0));
  EXPECT_EQ(slot_of(last), before);
  EXPECT_EQ(list->get(99), last);
}

}  // namespace
}  // namespace ftgc::test
