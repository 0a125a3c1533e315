// Values that are a reference or an immediate, under three encodings.
#include <array>
#include <atomic>
#include <cmath>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Tagged);
FTGC_ROUTE_AND_AGE_SUITE(TaggedCycles);

template <class Check>
void under_each_encoding(Check check) {
  check(LowBit());
  check(SeveralTags());
  check(NanBoxed());
}

TEST_P(Tagged, AHandleCountsOnlyAReference) {
  under_each_encoding([]<class Host>(Host) {
    using Held = ValueOf<Host>;
    static_assert(sizeof(Held) == 8 && sizeof(FieldOf<Host>) == 8 && sizeof(AtomicOf<Host>) == 8);
    const Ref<Leaf> leaf = make<Leaf>();
    Held value = leaf;
    Held copy = value;
    EXPECT_TRUE(copy.is_object() && copy == value && copy.get() == leaf.get());
    EXPECT_EQ(ref_count(*leaf), 3U);

    Held moved = std::move(copy);
    EXPECT_EQ(copy.bits(), Host::kEncoding.nil);  // NOLINT(*-use-after-move,*.Move)
    const Held& same = moved;
    moved = same;
    moved = Held::adopt(moved.release());
    EXPECT_EQ(ref_count(*leaf), 3U);

    value = number<Host>(-7);
    swap(value, moved);
    EXPECT_EQ(moved.bits(), Host::bits_of(-7));
    EXPECT_TRUE(!moved.is_object() && moved.get() == nullptr && moved.ref() == nullptr);
    EXPECT_EQ(value.template ref<Leaf>(), leaf);
    value.reset();
    EXPECT_EQ(ref_count(*leaf), 1U);
    EXPECT_EQ(Held(Ref<Leaf>()).bits(), Host::kEncoding.nil);
  });
}

TEST_P(Tagged, AFieldIsMadeAndAssignedFromEveryHandle) {
  using Held = ValueOf<SeveralTags>;
  using Word = FieldOf<SeveralTags>;
  const Ref<Leaf> leaf = make<Leaf>();
  const Field<Leaf> field = leaf;  // NOLINT(*-unnecessary-copy-*)
  const Root<Leaf> root = leaf;
  const Held value = leaf;
  const Word first = leaf;
  AtomicOf<SeveralTags> shared(value);
  const std::size_t before = ref_count(*leaf);
  {
    std::array<Word, 7> words{leaf, field, root, value, Ref<Leaf>(leaf), Held(shared), first};
    for (const Word& word : words) EXPECT_EQ(word, value);
    words = {};
    EXPECT_EQ(ref_count(*leaf), before);
    words[0] = leaf, words[1] = field, words[2] = root, words[3] = value;
    words[4] = Ref<Leaf>(leaf), words[5] = shared, words[6] = words[0];
    for (const Word& word : words) EXPECT_EQ(word, value);
    EXPECT_EQ(ref_count(*leaf), before + words.size());

    const Held taken = std::move(words[0]);
    std::swap(words[0], words[1]);
    EXPECT_EQ(words[1].bits(), SeveralTags::kEncoding.nil);
    words[2] = {};
    shared = {};
    EXPECT_EQ(ref_count(*leaf), before + words.size() - 2);
    shared = words[0];
    shared = leaf;
  }
  EXPECT_EQ(ref_count(*leaf), before);
}

TEST_P(Tagged, TheHostsOwnBitsStayWithAReference) {
  const Ref<Leaf> leaf = make<Leaf>();
  for (const std::uint64_t tag : {1ULL, 2ULL, 3ULL, 0xBEEFULL << 48U | 2U}) {
    const FieldOf<SeveralTags> field = ValueOf<SeveralTags>(leaf, tag);
    EXPECT_EQ(field.bits(), reinterpret_cast<std::uintptr_t>(leaf.get()) | tag);
    EXPECT_EQ(field.get(), leaf.get());
  }
  EXPECT_EQ(ref_count(*leaf), 1U);
}

TEST_P(Tagged, BitsThatSayTheOppositeAreRefused) {
  const Ref<Leaf> leaf = make<Leaf>();
  for (const std::uint64_t tag : {0U, 4U, 9U}) {
    EXPECT_TRUE(mentions(error_from([&] { ValueOf<SeveralTags>(leaf, tag); }), "cannot tag"));
  }
  EXPECT_EQ(ref_count(*leaf), 1U);
  EXPECT_TRUE(mentions(error_from([] { static_cast<void>(ValueOf<LowBit>::immediate(16)); }),
                       "0x0000000000000010 cannot be an immediate"));
  EXPECT_THROW(static_cast<void>(ValueOf<NanBoxed>::immediate(UINT64_MAX)), Error);
  for (const double real : {std::nan(""), -std::nan(""), -HUGE_VAL, -0.0}) {
    EXPECT_FALSE(ValueOf<NanBoxed>::immediate(std::bit_cast<std::uint64_t>(real)).is_object());
  }
  EXPECT_FALSE(ValueOf<LowBit>::immediate(2).is_object());  // it has no address
}

struct Prefix {
  virtual ~Prefix() = default;
  std::array<char, 40> bytes{};
};
struct DisplacedBox final : Prefix, Object, Counted {
  FieldOf<NanBoxed> value;
  using Edges = ftgc::Edges<&DisplacedBox::value>;
};

TEST_P(TaggedCycles, AnObjectNeedNotBeginWithItsHeader) {
  {
    const Ref<DisplacedBox> box = make<DisplacedBox>();
    box->value = box;
    EXPECT_EQ(box->value.get<DisplacedBox>(), box.get());
    EXPECT_EQ(exact_cast<DisplacedBox>(box->value), box.get());
    EXPECT_EQ(exact_cast<Leaf>(box->value), nullptr);
    EXPECT_EQ(exact_cast<DisplacedBox>(number<NanBoxed>(1)), nullptr);
    EXPECT_EQ(number<NanBoxed>(1).get<DisplacedBox>(), nullptr);
  }
  EXPECT_TRUE(leaves_nothing());
}

// Members that are neighbours, apart, and listed out of order.
template <class Host>
struct Everywhere : Object, Counted {
  explicit Everywhere(TailSpace<FieldOf<Host>> space) : tail(std::move(space)) {}
  template <class Visit>
  void for_each(Visit visit) {
    for (FieldOf<Host>* word : {&first, &second, &third, &last}) visit(*word);
    for (auto& word : few) visit(word);
    for (auto& word : many) visit(word);
    for (auto& word : tail) visit(word);
  }

  FieldOf<Host> first, second;
  std::uint64_t decoy = 0;
  FieldOf<Host> third;
  FieldOf<Host> few[3];
  std::array<FieldOf<Host>, 40> many;
  AtomicOf<Host> shared;
  FieldOf<Host> last;
  Tail<FieldOf<Host>> tail;
  using Edges =
      ftgc::Edges<&Everywhere::last, &Everywhere::first, &Everywhere::second, &Everywhere::third,
                  &Everywhere::few, &Everywhere::many, &Everywhere::shared, &Everywhere::tail>;
};

TEST_P(TaggedCycles, EachReferenceIsSeenAndNoImmediateIsTakenForOne) {
  under_each_encoding([&]<class Host>(Host) {
    static_assert(scanned_without_pause<Everywhere<Host>>);
    for (const std::size_t length : {0U, 3U, 3000U}) {
      const Ref<Node> kept = looped(make<Node>());
      {
        const auto box = make_with_tail<Everywhere<Host>, FieldOf<Host>>(length);
        box->for_each([&](FieldOf<Host>& word) { word = box; });
        box->shared = box;
        box->decoy = ValueOf<Host>(kept).bits();
        // The address of a live object, under bits that make it a number.
        box->many[7] = ValueOf<Host>::immediate(reinterpret_cast<std::uintptr_t>(kept.get()) |
                                                (Host::bits_of(0) & 1U));
        collect();
        ASSERT_EQ(box->first.get(), box.get());
      }
      collect();
      ASSERT_EQ(Counted::alive(), 1);
      ASSERT_EQ(ref_count(*kept), 2U);
      kept->other = nullptr;
    }
  });
  EXPECT_TRUE(leaves_nothing());
}

struct MixedEncodings : Object, Counted {
  ~MixedEncodings() {
    EXPECT_EQ(a.bits(), SeveralTags::kEncoding.nil);
    EXPECT_EQ(b.bits(), NanBoxed::kEncoding.nil);
    EXPECT_EQ(c.bits(), LowBit::bits_of(5));
  }
  FieldOf<SeveralTags> a;
  FieldOf<NanBoxed> b;
  FieldOf<LowBit> c = number<LowBit>(5);
};
struct ListedMix : MixedEncodings {
  using Edges = ftgc::Edges<&ListedMix::a, &ListedMix::b, &ListedMix::c>;
};
struct FinalizedMix : ListedMix {
  void finalize() const { EXPECT_EQ(a.get(), this); }
};
struct TraversedMix : MixedEncodings {
  void traverse(Visitor& visit) { visit(a), visit(b), visit(c); }
};

TEST_P(TaggedCycles, AClearedReferenceBecomesNilAndAnImmediateStays) {
  const auto drop_cycle = [](const auto& mix) { mix->a = mix, mix->b = mix; };
  drop_cycle(make<ListedMix>());
  EXPECT_TRUE(leaves_nothing());
  drop_cycle(make<FinalizedMix>());
  EXPECT_TRUE(leaves_nothing());
  drop_cycle(make<TraversedMix>());
  EXPECT_TRUE(leaves_nothing());
}

struct SharedCell : Object {
  AtomicOf<NanBoxed> value;
  using Edges = ftgc::Edges<&SharedCell::value>;
};
struct BoxedCount : Leaf {
  explicit BoxedCount(int number) : count(number) {}
  const int count;
};

TEST_P(Tagged, AnAtomicFieldComparesWholeWords) {
  const Ref<Leaf> leaf = make<Leaf>();
  using Held = ValueOf<SeveralTags>;
  AtomicOf<SeveralTags> cell(Held(leaf, 1));
  EXPECT_FALSE(cell.compare_and_set(Held(leaf, 2), make<Leaf>()));
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(cell.compare_and_set(Held(leaf, 1), number<SeveralTags>(3)));
  EXPECT_EQ(ref_count(*leaf), 1U);
  EXPECT_EQ(cell.exchange(leaf), number<SeveralTags>(3));
  EXPECT_EQ(cell.load().get(), leaf.get());
}

// Odd counts are objects and even ones immediates, so each step changes the kind.
TEST_P(Tagged, ThreadsCountThroughAnAtomicFieldAndLoseNoStep) {
  restart(quick_turns());
  constexpr int kThreads = 4;
  constexpr int kSteps = 2000;
  const Ref<SharedCell> cell = make<SharedCell>();
  cell->value = number<NanBoxed>(0);
  on_threads(kThreads, [&](int thread) {
    for (int step = 0; step < kSteps;) {
      const ValueOf<NanBoxed> seen = cell->value;
      const int next =
          1 + (seen.is_object() ? seen.get<BoxedCount>()->count
                                : static_cast<int>(std::bit_cast<double>(seen.bits())));
      if (cell->value.compare_and_set(
              seen, next % 2 == 0 ? number<NanBoxed>(next) : make<BoxedCount>(next))) {
        if (++step % 500 == thread) runtime().collect();
      }
    }
  });
  EXPECT_EQ(cell->value.load(), number<NanBoxed>(kThreads * kSteps));
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Tagged, AnUnattachedThreadMayUseThem) {
  const Ref<ListedMix> mix = make<ListedMix>();
  const Ref<SharedCell> cell = make<SharedCell>();
  mix->b = make<Leaf>();
  Thread([&] {
    cell->value = std::move(mix->b);
    mix->b = cell->value;
    mix->b.reset();
    cell->value = number<NanBoxed>(1);
  }).join();
  runtime().collect();
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(is_sound(runtime()));
}

}  // namespace
}  // namespace ftgc::test
