// Vector and Deque beside their standard counterparts, under seeded runs of calls.
#include <algorithm>
#include <deque>
#include <iterator>
#include <mutex>
#include <numeric>
#include <random>
#include <ranges>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "tests/runtime/members/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Sequences);

static_assert(std::ranges::contiguous_range<Vector<Field<Node>>> &&
              std::ranges::sized_range<Vector<int>>);
static_assert(std::ranges::random_access_range<Deque<Field<Node>>> &&
              std::ranges::random_access_range<const Deque<int>>);
static_assert(std::sortable<Deque<Field<Node>>::iterator> &&
              std::is_nothrow_move_constructible_v<Deque<Field<Node>>>);

template <class Ours>
class SequenceRun {
  using Entry = typename Ours::value_type;

 public:
  explicit SequenceRun(unsigned seed) : random_(seed) {}

  void go() {
    for (int step = 1; step != 700; ++step) {
      change(step);
      std::vector<int> held;
      for (const Entry& entry : ours_)
        held.push_back(static_cast<int>(entry));  // NOLINT(*-inefficient-vector*)
      ASSERT_EQ(held, model_) << "at step " << step;
      if constexpr (!std::is_same_v<Entry, int>) {
        std::erase(held, 0);
        std::ranges::sort(held);
        ASSERT_EQ(Counted::alive(), std::unique(held.begin(), held.end()) - held.begin())
            << "at step " << step;
      }
    }
  }

 private:
  std::ptrdiff_t up_to(std::size_t most) {
    return static_cast<std::ptrdiff_t>(random_() % (most + 1));
  }

  void change(int value) {
    const std::ptrdiff_t at = up_to(model_.size());
    const std::ptrdiff_t rest = std::ssize(model_) - at;
    const auto count = static_cast<std::size_t>(up_to(40));
    const auto same_place = [&](auto in_ours, auto in_model) {
      EXPECT_EQ(in_ours - ours_.begin(), in_model - model_.begin());
    };
    switch (random_() % 16) {
      case 0:
        same_place(ours_.emplace(ours_.begin() + at, value),
                   model_.insert(model_.begin() + at, value));
        break;
      case 1:
        same_place(ours_.insert(ours_.cbegin() + at, count, Entry(value)),
                   model_.insert(model_.begin() + at, count, value));
        break;
      case 2:
        same_place(ours_.insert(ours_.begin() + at, {Entry(value), Entry(-value)}),
                   model_.insert(model_.begin() + at, {value, -value}));
        break;
      case 3:
        if (rest != 0)
          same_place(ours_.erase(ours_.begin() + at), model_.erase(model_.begin() + at));
        break;
      case 4: {
        const std::ptrdiff_t end = at + up_to(static_cast<std::size_t>(rest));
        same_place(ours_.erase(ours_.begin() + at, ours_.begin() + end),
                   model_.erase(model_.begin() + at, model_.begin() + end));
        break;
      }
      case 5:
        if (rest == 0) break;
        ours_.insert(ours_.begin(), ours_.begin()[at]);
        model_.insert(model_.begin(), int{model_.begin()[at]});
        ours_.push_back(ours_.front());
        model_.push_back(int{model_.front()});
        break;
      case 6:
        EXPECT_EQ(
            erase_if(ours_, [](const Entry& entry) { return static_cast<int>(entry) % 3 == 0; }),
            std::erase_if(model_, [](int each) { return each % 3 == 0; }));
        break;
      case 7:
        ours_.resize(3 * count, Entry(value));
        model_.resize(3 * count, value);
        break;
      case 8:
        if constexpr (std::is_default_constructible_v<Entry>) {
          ours_.resize(2 * count);
          model_.resize(2 * count);
        }
        break;
      case 9:
        std::ranges::sort(ours_, {}, [](const Entry& entry) { return static_cast<int>(entry); });
        std::ranges::sort(model_);
        std::reverse(ours_.rbegin(), ours_.rend());
        std::ranges::reverse(model_);
        break;
      case 10: {
        Ours copy = ours_;
        ours_.clear();
        Ours moved = std::move(copy);
        swap(ours_, moved);
        ours_.shrink_to_fit();
        break;
      }
      case 11:
        if (count > 4) break;
        ours_.assign(count, Entry(value));
        model_.assign(count, value);
        break;
      case 12:
        for (std::ptrdiff_t left = rest; left != 0; --left) ours_.pop_back(), model_.pop_back();
        break;
      case 13:
        if constexpr (requires { ours_.pop_front(); }) {
          for (std::ptrdiff_t left = at; left != 0; --left)
            ours_.pop_front(), model_.erase(model_.begin());
          std::fill_n(std::front_inserter(ours_), count, Entry(value));
          model_.insert(model_.begin(), count, value);
        }
        break;
      default:
        EXPECT_EQ(static_cast<int>(ours_.emplace_back(value)), model_.emplace_back(value));
    }
  }

  std::mt19937 random_;
  Ours ours_;
  std::vector<int> model_;
};

template <template <class> class Container>
void run_with_each_kind_of_entry(unsigned seed) {
  SequenceRun<Container<int>>(seed).go();
  SequenceRun<Container<Numbered>>(seed).go();
  SequenceRun<Container<OldStyle>>(seed).go();
  SequenceRun<Container<Owner>>(seed).go();
}

TEST_P(Sequences, AVectorDoesAsTheStandardOneDoes) {
  run_with_each_kind_of_entry<Vector>(static_cast<unsigned>(GetParam()));
}

TEST_P(Sequences, ADequeDoesAsTheStandardOneDoes) {
  run_with_each_kind_of_entry<Deque>(static_cast<unsigned>(GetParam()));
}

template <template <class> class Container>
void expect_the_standard_forms() {
  using Numbers = Container<int>;
  std::istringstream text("3 1 2");
  Numbers numbers{std::istream_iterator<int>(text), std::istream_iterator<int>()};
  EXPECT_EQ(numbers, (Numbers{3, 1, 2}));
  EXPECT_EQ(Numbers(2, 7), (Numbers{7, 7}));
  EXPECT_LT((Numbers{3, 1}), numbers);
  EXPECT_EQ(erase(numbers, 1), 1U);
  std::ranges::copy(std::views::iota(5, 7), std::back_inserter(numbers));
  EXPECT_EQ(std::accumulate(numbers.crbegin(), numbers.crend(), 0), 16);
  numbers = {9};
  EXPECT_EQ(numbers.at(0), 9);
  EXPECT_THROW(numbers.at(1), std::out_of_range);
  EXPECT_THROW(numbers.at(1), Error);
  numbers.pop_back();
  EXPECT_TRUE(mentions(error_from([&] { numbers.pop_back(); }), "empty"));
}

TEST_P(Sequences, TakeTheStandardForms) {
  expect_the_standard_forms<Vector>();
  expect_the_standard_forms<Deque>();
}

TEST_P(Sequences, ADequeKeepsReferencesAndIteratorsAsItsEndsChange) {
  Deque<Numbered> deque;
  const Numbered* address = &deque.emplace_back(1);
  const auto place = deque.cbegin();
  for (int i = 0; i < 500; ++i) deque.emplace_back(2), deque.emplace_front(3);
  for (int i = 0; i < 400; ++i) deque.pop_back(), deque.pop_front();
  deque.shrink_to_fit();
  EXPECT_EQ(&*place, address);
  EXPECT_EQ(&deque[100], address);
}

struct Guarded {
  std::mutex mutex;
  Field<Leaf> leaf = make<Leaf>();
  using Edges = ftgc::Edges<&Guarded::leaf>;
};

TEST_P(Sequences, ADequeHoldsWhatCannotMove) {
  Deque<Guarded> guarded(40);
  Deque<Counted> counted(40);
  guarded.pop_front();
  counted.pop_back();
  EXPECT_EQ(Counted::alive(), 78);
}

TEST_P(Sequences, AQueueThatStaysShortStaysSmall) {
  Deque<Field<Leaf>> queue(100);
  const std::size_t before = runtime().stats().heap_bytes;
  for (int i = 0; i < 20'000; ++i) queue.emplace_back(), queue.pop_front();
  EXPECT_LT(runtime().stats().heap_bytes, before + 1024);
}

template <class Container>
void expect_whole_when_an_entry_dies() {
  for (const std::ptrdiff_t at : {0, 1, 4, 5}) {
    Container entries(6);
    std::size_t size_at_death = 0;
    entries.begin()[at] = make<OnDeath>([&] { size_at_death = entries.size(); });
    entries.erase(entries.begin() + at);
    EXPECT_EQ(size_at_death, 5U);
  }
}

TEST_P(Sequences, AreWholeWhenAnErasedEntryDies) {
  expect_whole_when_an_entry_dies<Vector<Field<Object>>>();
  expect_whole_when_an_entry_dies<Vector<Ref<Object>>>();
  expect_whole_when_an_entry_dies<Deque<Field<Object>>>();
  expect_whole_when_an_entry_dies<Deque<Ref<Object>>>();
}

TEST_P(Sequences, AnInsertionThatFailsChangesNothing) {
  restart({.automatic = false, .heap_limit = 1U << 20U});
  Deque<Numbered> deque{Numbered(1), Numbered(2)};
  Vector<Numbered> vector(deque.begin(), deque.end());
  EXPECT_THROW(deque.insert(deque.begin() + 1, 1U << 20U, Numbered(3)), std::bad_alloc);
  EXPECT_THROW(vector.insert(vector.begin() + 1, 1U << 20U, Numbered(3)), std::bad_alloc);
  EXPECT_EQ(deque.size() + vector.size(), 4U);
  EXPECT_EQ(static_cast<int>(deque.back()) + static_cast<int>(vector.back()), 4);
  EXPECT_EQ(Counted::alive(), 2);
}

}  // namespace
}  // namespace ftgc::test
