// A loop that only calls a List or a Dict, or takes a section, needs no safepoint of its own.
#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

class Safepoints : public EveryMode {
 protected:
  // The call must run a collection that is due.
  template <class Call>
  void expect_one_in(const char* name, Call call) {
    drop_rings(100);
    const std::uint64_t before = runtime().stats().collections;
    runtime().set_thresholds({1, 0, 0});
    runtime().enable();
    static_cast<void>(call());
    runtime().disable();
    EXPECT_GT(runtime().stats().collections, before) << name;
  }
};
FTGC_IN_EVERY_MODE(Safepoints);

#define EXPECT_SAFEPOINT(call) expect_one_in(#call, [&] { return call; })

TEST_P(Safepoints, EveryCallOnAListIsOne) {
  const Ref<Leaf> leaf = make<Leaf>();
  const auto list = make<List<Leaf>>(8U);
  list->reserve(32);
  EXPECT_SAFEPOINT(list->size());
  EXPECT_SAFEPOINT(list->empty());
  EXPECT_SAFEPOINT(list->get(0));
  EXPECT_SAFEPOINT(list->try_get(0));
  EXPECT_SAFEPOINT(list->try_get(100));
  EXPECT_SAFEPOINT(list->begin());
  EXPECT_SAFEPOINT(list->contains(leaf));
  EXPECT_SAFEPOINT(list->snapshot());
  EXPECT_SAFEPOINT(list->set(0, leaf));
  EXPECT_SAFEPOINT(list->push(leaf));
  EXPECT_SAFEPOINT(list->insert(1, leaf));
  EXPECT_SAFEPOINT(list->reserve(1));
  EXPECT_SAFEPOINT(list->erase(0));
  EXPECT_SAFEPOINT(list->pop());
  EXPECT_SAFEPOINT(list->clear());
  EXPECT_SAFEPOINT(list->try_pop());
  EXPECT_SAFEPOINT(list->contains(leaf));
}

TEST_P(Safepoints, EveryCallOnADictIsOne) {
  const Ref<Leaf> leaf = make<Leaf>();
  const auto dict = make<Dict<int, Leaf>>();
  dict->set(1, leaf);
  EXPECT_SAFEPOINT(dict->size());
  EXPECT_SAFEPOINT(dict->empty());
  EXPECT_SAFEPOINT(dict->contains(1));
  EXPECT_SAFEPOINT(dict->get(1));
  EXPECT_SAFEPOINT(dict->try_get(2));
  EXPECT_SAFEPOINT(dict->snapshot());
  EXPECT_SAFEPOINT(dict->set(1, leaf));
  EXPECT_SAFEPOINT(dict->get_or_insert(1, leaf));
  EXPECT_SAFEPOINT(dict->try_pop(2));
  EXPECT_SAFEPOINT(dict->erase(1));
  EXPECT_SAFEPOINT(dict->clear());
  EXPECT_SAFEPOINT(dict->get(1));
}

#undef EXPECT_SAFEPOINT

TEST_P(Safepoints, TheEndOfASectionIsOne) {
  const Ref<Leaf> leaf = make<Leaf>();
  expect_one_in("section", [&] { const CriticalSection section(*leaf); });
}

TEST_P(Safepoints, TheEndOfAnInnerSectionLetsAnotherThreadPause) {
  const Ref<Leaf> outer = make<Leaf>(), inner = make<Leaf>();
  Gate collected;
  make_ring(2);
  const CriticalSection held(*outer);
  const Thread collector(runtime(), [&] {
    EXPECT_EQ(runtime().collect().collected, 2U);
    collected.arrive();
  });
  while (!collected.is_open()) {
    const CriticalSection section(*inner);
  }
}

}  // namespace
}  // namespace ftgc::test
