#include <deque>
#include <memory>

#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

class HeapBytes : public EveryMode {
 protected:
  // With the check that every test wants: nothing is missed, and nothing is counted twice.
  TypeCount count_of(const std::string& type) {
    TypeCount found;
    std::size_t sum = 0;
    for (const TypeCount& count : HeapSnapshot(runtime()).count_by_type()) {
      sum += count.bytes;
      if (count.type.ends_with(type)) found = count;
      EXPECT_TRUE(count.type != "(other)" || type == "(other)") << count.bytes << " bytes";
    }
    EXPECT_EQ(sum, runtime().stats().heap_bytes);
    return found;
  }
};
FTGC_IN_EVERY_MODE(HeapBytes);

struct Letter : Object {
  std::array<char, 96> body{};
};

TEST_P(HeapBytes, LeavesThatOnlyRefsHoldAreCountedUntilTheyDie) {
  std::deque<Ref<Letter>> backlog;
  for (int letter = 0; letter < 5000; ++letter) backlog.push_back(make<Letter>());
  EXPECT_EQ(count_of("Letter").bytes, 5000 * sizeof(Letter));
  EXPECT_TRUE(mentions(HeapSnapshot(runtime()).why_alive(*backlog[7]), "only by 1 outside"));

  for (std::size_t letter = 0; letter < backlog.size(); letter += 2) backlog[letter] = nullptr;
  EXPECT_EQ(count_of("Letter").objects, 2500U);
  backlog.clear();
  EXPECT_EQ(count_of("Letter").objects, 0U);
}

TEST_P(HeapBytes, LeavesAreCountedWhicheverThreadsMadeAndHoldThem) {
  std::vector<Ref<Letter>> letters(300);
  on_threads(1, [&](int) { std::ranges::generate(letters, [] { return make<Letter>(); }); });
  for (int letter = 0; letter < 100; ++letter) letters.push_back(make<Letter>());
  on_threads(1, [&](int) {
    for (std::size_t index = 300; index < 350; ++index) letters[index] = Ref(letters[index]);
  });
  letters.erase(letters.begin(), letters.begin() + 100);
  EXPECT_EQ(count_of("Letter").objects, 300U);
}

struct LongText : Object {
  explicit LongText(TailSpace<char> space) : chars(std::move(space)) {}
  Tail<char> chars;
};
struct alignas(128) AlignedLeaf : Object {};
struct VirtualLeaf : Object {
  virtual ~VirtualLeaf() = default;
};

TEST_P(HeapBytes, ObjectsOfEveryLayoutAreFound) {
  const auto small = make_with_tail<LongText, char>(10);
  const auto large = make_with_tail<LongText, char>(100'000);
  const auto aligned = make<AlignedLeaf>();
  const auto with_vtable = make<VirtualLeaf>();
  const auto instance = make<Type<Letter>>("Made at run time")->make();
  const auto untracked = make<Node>();
  untrack(*untracked);
  EXPECT_GE(count_of("LongText").bytes, 100'010U);
  for (const char* type : {"AlignedLeaf", "VirtualLeaf", "Made at run time", "::Node"}) {
    EXPECT_EQ(count_of(type).objects, 1U) << type;
  }
}

struct Tables : Object {
  Vector<double> unlisted;
  Vector<Vector<Field<Node>>> nested;
  Map<int, Vector<double>> map;
  Set<int> set;
  Deque<Field<Node>> queue;
  using Edges = ftgc::Edges<&Tables::nested, &Tables::queue>;
};

TEST_P(HeapBytes, StorageIsChargedToTheObjectThatOwnsIt) {
  const auto tables = make<Tables>();
  std::size_t before = runtime().stats().heap_bytes;
  tables->unlisted.resize(100'000);
  for (int index = 0; index < 500; ++index) {
    tables->nested.emplace_back().resize(static_cast<std::size_t>(index));
    tables->map[index].resize(3);
    tables->set.insert(index);
    tables->queue.emplace_back();
  }
  const std::size_t storage = runtime().stats().heap_bytes - before;
  EXPECT_EQ(count_of("Tables").storage_bytes, storage);

  const auto list = make<List<Node>>(1000U);
  const auto dict = make<Dict<int, Node>>();
  for (int key = 0; key < 1000; ++key) dict->set(key, nullptr);
  const Function<std::size_t()> closure = [numbers = Vector<int>(1000)] { return numbers.size(); };
  EXPECT_GE(count_of(std::string(type_name(*list))).storage_bytes, 1000 * sizeof(void*));
  EXPECT_GE(count_of(std::string(type_name(*dict))).storage_bytes, 1000 * sizeof(void*));
  EXPECT_EQ(count_of("(storage outside objects)").bytes, 0U);

  before = runtime().stats().heap_bytes;
  tables->nested.clear();
  EXPECT_EQ(count_of("Tables").storage_bytes, storage - (before - runtime().stats().heap_bytes));
}

TEST_P(HeapBytes, StorageThatNoObjectOwnsHasARowOfItsOwn) {
  const std::size_t before = runtime().stats().heap_bytes;
  const Vector<double> small(3);
  const Vector<double> large(10'000);
  EXPECT_EQ(count_of("(storage outside objects)").bytes, runtime().stats().heap_bytes - before);
}

struct Picture : Object {
  ExternalBytes pixels{1000};
  Vector<ExternalBytes> layers;
};

TEST_P(HeapBytes, ExternalBytesFollowTheirMember) {
  const auto picture = make<Picture>();
  for (int layer = 0; layer < 100; ++layer) picture->layers.emplace_back(10U);
  EXPECT_EQ(count_of("Picture").external_bytes, 2000U);
  picture->pixels.set(5000);
  EXPECT_EQ(count_of("Picture").external_bytes, 6000U);

  ExternalBytes outside = std::move(picture->pixels);
  EXPECT_EQ(count_of("(other)").bytes, 5000U);
  picture->pixels = std::move(outside);
  picture->layers.clear();
  EXPECT_EQ(count_of("Picture").external_bytes, 5000U);
}

}  // namespace
}  // namespace ftgc::test
