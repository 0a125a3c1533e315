#include <list>
#include <map>
#include <memory>
#include <new>
#include <optional>
#include <random>
#include <string>
#include <vector>

#include "gc/heap/heap_mode.h"
#include "gc/mutator/pause.h"
#include "tests/runtime/containers/elements.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Vectors);
FTGC_ROUTE_AND_AGE_SUITE(VectorCycles);

struct Property {
  int hash = 0;
  Field<Object> name{};
  FieldOf<LowBit> value{};
  using Edges = ftgc::Edges<&Property::name, &Property::value>;
};

struct Tables : Node {
  Vector<Property> properties;
  Vector<Field<Object>> items;
  Vector<AtomicOf<NanBoxed>> shared;
  Vector<int> numbers;
  using Edges = ftgc::Edges<&Node::left, &Node::right, &Node::other, &Tables::properties,
                            &Tables::items, &Tables::shared>;
};
static_assert(scanned_without_pause<Tables>);

// The library's pair does not promise that its default constructor cannot throw.
TEST_P(VectorCycles, EntriesMayBePairs) {
  struct Table : Object, Counted {
    Vector<std::pair<Field<Leaf>, FieldOf<LowBit>>> entries;
    using Edges = ftgc::Edges<&Table::entries>;
  };
  static_assert(scanned_without_pause<Table>);
  {
    const Ref<Table> table = make<Table>();
    table->entries.resize(5);
    table->entries.push_back({make<Leaf>(), table});
    table->entries.push_back({make<Leaf>(), {}});
    table->entries.pop_back();
    EXPECT_EQ(Counted::alive(), 2);
  }
  collect();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Vectors, BehaveAsStandardOnesDo) {
  std::mt19937 random(1);  // NOLINT(cert-msc*): the same each time
  const Ref<Tables> tables = make<Tables>();
  Vector<Property>& vector = tables->properties;
  std::vector<int> model;  // 0 for an entry that was never set
  for (int step = 1; step < 1500; ++step) {
    const auto choice = random() % 32;
    if (choice < 20) {
      vector.push_back({step, make<Number>(step), number<LowBit>(step)});
      model.push_back(step);
    } else if (choice < 27 && !model.empty()) {
      vector.pop_back();
      model.pop_back();
    } else if (choice == 27) {
      model.resize(random() % 40);
      vector.resize(model.size());
    } else if (choice == 28) {
      vector.reserve(random() % 100);
    } else if (choice == 29) {
      const Vector<Property> copy = vector;
      vector = copy;
    } else if (choice == 30) {
      Vector<Property> moved = std::move(vector);
      EXPECT_TRUE(vector.empty());  // NOLINT(*-use-after-move,*.Move)
      swap(vector, moved);
    } else {
      Vector<Property>& same = vector;
      vector = std::move(same);
      swap(vector, same);
    }
    ASSERT_EQ(vector.size(), model.size());
    ASSERT_EQ(Counted::alive(), 1 + std::ranges::count_if(model, std::identity()));
    for (std::size_t index = 0; index < model.size(); ++index) {
      ASSERT_EQ(vector.at(index).hash, model[index]);
      ASSERT_EQ(vector[index].name != nullptr, model[index] != 0);
      ASSERT_EQ(vector[index].value.bits(), model[index] != 0 ? LowBit::bits_of(model[index]) : 0);
    }
  }
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(Vectors, MayHoldAnyDataAndTheirOwnEntries) {
  Vector<std::string> words(1);
  words[0].assign(100, 'x');
  for (int i = 0; i < 100; ++i) words.push_back(words[0]);
  EXPECT_EQ(words.back(), std::string(100, 'x'));
  Vector<std::unique_ptr<int>> owned;
  for (int i = 0; i < 100; ++i) owned.push_back(std::make_unique<int>(i));
  EXPECT_EQ(*owned[42], 42);
}

TEST_P(Vectors, RefuseWhatIsOutOfRange) {
  Vector<int> numbers(2);
  EXPECT_TRUE(mentions(error_from([&] { numbers.at(2); }), "Vector::at"));
  EXPECT_THROW(numbers.resize(std::size_t{1} << 32U), std::bad_alloc);
  EXPECT_THROW(numbers.reserve(SIZE_MAX), std::bad_alloc);
  numbers.clear();
  EXPECT_EQ(numbers.capacity(), 0U);
  EXPECT_TRUE(mentions(error_from([&] { numbers.pop_back(); }), "empty"));
}

TEST_P(Vectors, CountInTheHeap) {
  const std::size_t before = runtime().stats().heap_bytes;
  for (const std::size_t count : {1U, 30U, 31U, 100'000U}) {
    Vector<std::uint64_t> numbers(count);
    EXPECT_GE(runtime().stats().heap_bytes, before + count * 8);
    EXPECT_LE(runtime().stats().heap_bytes, before + count * 12 + 32);
    numbers.push_back(1);
    numbers.clear();
    EXPECT_EQ(runtime().stats().heap_bytes, before);
  }
}

TEST_P(Vectors, FailAtTheHeapLimitAndChangeNothing) {
  constexpr std::size_t kLimit = std::size_t{4} << 20U;
  restart({.automatic = false, .heap_limit = kLimit});
  const Ref<Tables> tables = make<Tables>();
  const Ref<Leaf> leaf = make<Leaf>();
  EXPECT_THROW(while (tables->items.size() < kLimit) tables->items.push_back(leaf), std::bad_alloc);
  EXPECT_EQ(ref_count(*leaf), tables->items.size() + 1);
  EXPECT_TRUE(is_sound(runtime()));
  tables->items.clear();

  std::vector<Vector<int>> small;
  EXPECT_THROW(while (small.size() < kLimit / 128) small.emplace_back(50), std::bad_alloc);
  small.clear();
  for (int i = 0; i < 100; ++i) looped(make<Tables>())->numbers.resize(kLimit / 32);
  runtime().collect();
  EXPECT_EQ(Counted::alive(), 2);
}

TEST_P(Vectors, AreWholeWhenARemovedEntryDies) {
  using Items = Vector<Field<Object>>;
  const std::vector<void (*)(Items&)> removals{
      [](Items& items) { items.pop_back(); }, [](Items& items) { items.clear(); },
      [](Items& items) { items = Items(); }, [](Items& items) { items.resize(0); }};
  for (const auto remove : removals) {
    const Ref<Tables> tables = make<Tables>();
    Items& items = tables->items;
    int deaths = 0;
    items.push_back(make<OnDeath>([&] {
      ++deaths;
      EXPECT_TRUE(items.empty());
      for (int i = 0; i < 100; ++i) items.push_back(make<Leaf>());
      EXPECT_TRUE(is_sound(runtime()));
    }));
    remove(items);
    EXPECT_EQ(deaths, 1);
    EXPECT_EQ(Counted::alive(), static_cast<long>(items.size()) + 1);
  }
}

TEST_P(Vectors, MayBeChangedByAFinalizerThatTheirGrowthRuns) {
  constexpr std::size_t kLimit = std::size_t{4} << 20U;
  for (const std::size_t added : {10U, 300'000U}) {
    restart({.automatic = false, .heap_limit = kLimit});
    Vector<int> numbers(1);
    const auto garbage = [&] {
      const Ref<Tables> dead = looped(make<Tables>());
      dead->numbers.resize(kLimit / 8);
      dead->left = make<Finalizing>([&, raw = dead.get()](Finalizing&) {
        raw->numbers.clear();
        numbers.resize(added);
        numbers.back() = 7;
      });
    };
    garbage();
    const Vector<char> ballast(kLimit / 4 + kLimit / 16);
    numbers.reserve(250'000);
    ASSERT_EQ(numbers.size(), added);
    EXPECT_EQ(numbers.back(), 7);
    EXPECT_GE(numbers.capacity(), std::max<std::size_t>(added, 250'000));
  }
}

TEST_P(Vectors, WorkOnAnUnattachedThread) {
  Ref<Tables> tables = make<Tables>();
  const Ref<Leaf> leaf = make<Leaf>();
  Thread([&] {
    for (int i = 0; i < 1000; ++i) tables->items.push_back(leaf);
    tables->items.resize(3);
  }).join();
  EXPECT_EQ(ref_count(*leaf), 4U);
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(VectorCycles, SeveralInOneObjectAreAllSeen) {
  for (const std::size_t size : {1U, 9U, 3000U}) {
    {
      const Ref<Tables> tables = make<Tables>();
      for (std::size_t i = 0; i <= size; ++i) {
        tables->properties.push_back({1, tables, tables});
        tables->items.push_back(i % 2 == 0 ? Ref<Object>(tables) : make<Leaf>());
        tables->shared.push_back(ValueOf<NanBoxed>(tables));
      }
      tables->properties.pop_back();
      const std::size_t count = ref_count(*tables);
      collect();
      EXPECT_EQ(ref_count(*tables), count);
    }
    EXPECT_TRUE(leaves_nothing());
    EXPECT_LT(runtime().stats().heap_bytes, 4096U);
  }
}

// ---- Pauses in the midst of a call

class LongVectors : public EveryMode {
  PatientPauses patient_;

 protected:
  static constexpr std::size_t kMany = 3 * detail::kLoopStep + 7;

  // Another thread asks for a pause before `call`, and collects after it. Says whether `condition`
  // held when this thread let it pause.
  template <class Call, class Condition>
  bool holds_during(Call call, Condition condition) {
    bool held = false;
    this_mutator().requests.fetch_and(~std::uint32_t{detail::kStop});
    Thread other(runtime(), [&] {
      const Paused paused;
      held = condition();
    });
    while ((detail::this_thread_requests->load() & detail::kStop) == 0) std::this_thread::yield();
    call();
    other.join();
    return held;
  }
};
INSTANTIATE_TEST_SUITE_P(, LongVectors, testing::Values(Mode::stw, Mode::concurrent), mode_name);

TEST_P(LongVectors, LetOthersPauseWhileTheyGrowOrShrink) {
  const Ref<Tables> tables = make<Tables>();
  auto& items = tables->items;
  const auto is_half_way = [&] { return !items.empty() && items.size() != kMany; };
  items.reserve(kMany);
  EXPECT_TRUE(holds_during([&] { items.resize(kMany); }, is_half_way));
  EXPECT_TRUE(holds_during([&] { items.resize(0); }, is_half_way));
  for (std::size_t i = 0; i < kMany; ++i) items.push_back(make<Leaf>());
  EXPECT_TRUE(
      holds_during([&] { items.clear(); }, [&] { return items.empty() && Counted::alive() > 1; }));
}

// Asks for a pause from inside a loop that has no other way to one.
struct Interrupter {
  Interrupter() = default;
  Interrupter(Interrupter&& other) noexcept : edge(std::move(other.edge)) { run_once(on_move); }
  Interrupter& operator=(Interrupter&&) = default;
  ~Interrupter() { run_once(on_destruction); }
  static void run_once(std::function<void()>& action) {
    if (action) std::exchange(action, nullptr)();
  }

  static inline std::function<void()> on_move, on_destruction;
  Field<Object> edge;
  using Edges = ftgc::Edges<&Interrupter::edge>;
};

template <class Member>
struct Keeping : Object, Counted {
  Member member;
  using Edges = ftgc::Edges<&Keeping::member>;
};

// Starts a thread that runs `body`, and returns once that has asked for a pause.
template <class Body>
void start_pausing(std::optional<Thread>& other, Runtime& runtime, Body body) {
  this_mutator().requests.fetch_and(~std::uint32_t{detail::kStop});
  other.emplace(runtime, body);
  while ((detail::this_thread_requests->load() & detail::kStop) == 0) std::this_thread::yield();
}

TEST_P(LongVectors, KeepWhatTheyHoldThroughACollectionInTheMidstOfAMove) {
  const auto holder = make<Keeping<Vector<Interrupter>>>();
  holder->member.resize(kMany);
  for (Interrupter& entry : holder->member) entry.edge = looped(make<Node>());
  std::optional<Thread> other;
  Interrupter::on_move = [&] {
    start_pausing(other, runtime(), [&] { EXPECT_EQ(runtime().collect().collected, 0U); });
  };
  const std::uint64_t pauses = runtime().stats().pauses;
  holder->member.reserve(2 * kMany);
  other.reset();
  EXPECT_GT(runtime().stats().pauses, pauses);
  EXPECT_EQ(Counted::alive(), static_cast<long>(kMany) + 1);
  holder->member.clear();
  runtime().collect();
}

// The list has freed its first node by then, and still begins with it.
TEST_P(LongVectors, KeepAPauseFromReadingAContainerThatIsHalfCleared) {
  const auto holder = make<Keeping<std::list<Vector<Interrupter>>>>();
  holder->member.emplace_back();
  holder->member.emplace_back(kMany);
  std::optional<Thread> other;
  bool is_unreadable = false;
  Interrupter::on_destruction = [&] {
    start_pausing(other, runtime(), [&] {
      const Paused paused;
      is_unreadable = (detail::type_of(detail::header_of(holder.get())).flags &
                       detail::heap_mode.unreadable_types.load()) != 0;
    });
  };
  holder->member.clear();
  other.reset();
  EXPECT_TRUE(is_unreadable);
}

// ---- Behind the validation's barrier

class VectorsInValidation : public EveryMode {
 protected:
  static constexpr long kRing = 700;  // too large for a batch under the least pause goal

  void SetUp() override {
    restart({.automatic = false, .pause_goal = std::chrono::microseconds(1)});
  }

  // A dead ring that a validation has read, and has yet to confirm. The raw pointer stands for a
  // handle that the reading happened to miss.
  Tables* read_ring(std::size_t entries) {
    Ref<Tables> hub = make<Tables>();
    hub->left = make_chain(kRing, hub);
    hub->properties.resize(entries);
    hub->properties.back().value = hub;
    runtime().collect(0);
    Tables* dead = std::exchange(hub, nullptr).get();
    while (!detail::heap_mode.watching.load()) runtime().collect_step();
    runtime().collect_step();
    return dead;
  }
};
INSTANTIATE_TEST_SUITE_P(, VectorsInValidation, testing::Values(Mode::concurrent), mode_name);

TEST_P(VectorsInValidation, EveryWayForAnEdgeToLeaveSpoilsIt) {
  using Properties = Vector<Property>;
  const std::map<std::string, void (*)(Properties&, Properties&)> ways{
      {"move", [](Properties& from, Properties& to) { to = std::move(from); }},
      {"move to the stack",
       [](Properties& from, Properties& to) { to = Properties(std::move(from)); }},
      {"swap", [](Properties& from, Properties& to) { swap(from, to); }},
      {"swap the other way", [](Properties& from, Properties& to) { swap(to, from); }},
      {"copy", [](Properties& from, Properties& to) { to = from; }},
      {"move an entry", [](Properties& from, Properties& to) { to[0] = std::move(from.back()); }},
  };
  for (const auto& [name, way] : ways) {
    for (const bool is_attached : {true, false}) {
      SCOPED_TRACE(name);
      const Ref<Tables> outside = make<Tables>();
      outside->properties.resize(1);
      Tables* dead = read_ring(3);
      ASSERT_TRUE(detail::heap_mode.watching.load());
      const auto take = [&, move = way] { move(dead->properties, outside->properties); };
      is_attached ? take() : Thread(take).join();
      ASSERT_FALSE(detail::heap_mode.watching.load());
      step_through_a_pass(runtime());
      ASSERT_EQ(Counted::alive(), kRing + 2);
      outside->properties.clear();
      step_through_a_pass(runtime());
      ASSERT_EQ(Counted::alive(), 1);
    }
  }
}

TEST_P(VectorsInValidation, SoDoesTheMoveOfTooManyEdgesToNote) {
  Tables* dead = read_ring(20'000);
  ASSERT_TRUE(detail::heap_mode.watching.load());
  const Vector<Property> taken = std::move(dead->properties);
  EXPECT_FALSE(detail::heap_mode.watching.load());
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), kRing + 1);
}

TEST_P(VectorsInValidation, ButTheMoveOfOtherObjectsEdgesDoesNot) {
  const Ref<Tables> one = make<Tables>();
  const Ref<Tables> other = make<Tables>();
  one->items.push_back(make<Node>());
  read_ring(1);
  swap(one->items, other->items);
  EXPECT_TRUE(detail::heap_mode.watching.load());
  step_through_a_pass(runtime());
  EXPECT_EQ(Counted::alive(), 3);
}

}  // namespace
}  // namespace ftgc::test
