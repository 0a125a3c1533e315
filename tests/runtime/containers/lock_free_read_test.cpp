// A reader on another thread, held at each step of List::get while this thread changes the list.
// Then the readers of a Dict.
#include <chrono>
#include <cstring>
#include <future>
#include <memory>
#include <optional>

#include "alloc/test_hooks.h"
#include "tests/runtime/containers/elements.h"
#include "tests/support/handshake.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(LockFreeReads);

TEST_P(LockFreeReads, FinishWhileAnotherThreadHoldsTheLock) {
  const auto list = counting_list(4);
  std::future<std::vector<int>> read;
  {
    const CriticalSection section(*list);
    read = std::async(std::launch::async, [&] { return values_of(*list); });
    // With no Detach, which would let go of the section.
    EXPECT_EQ(read.wait_for(std::chrono::minutes(1)), std::future_status::ready);
  }
  const Detach waiting;
  EXPECT_EQ(read.get(), std::vector({0, 1, 2, 3}));
}

#ifdef FTGC_TEST_HOOKS
class HeldReader {
 public:
  // Returns once the reader has stopped at `point`.
  HeldReader(const List<>& list, std::size_t index, const char* point) : point_(point) {
    detail::yield_hook.store(&hold);
    result_ = std::async(std::launch::async, [this, &list, index] {
      reading = this;
      return list.try_get(index);
    });
    arrived_.get_future().wait();
  }
  ~HeldReader() { detail::yield_hook.store(nullptr); }
  HeldReader(const HeldReader&) = delete;
  HeldReader& operator=(const HeldReader&) = delete;

  std::optional<Ref<Object>> finish() {
    released_.set_value();
    const Detach waiting;
    return result_.get();
  }

 private:
  static void hold(const char* point) {
    if (reading == nullptr || std::strcmp(point, reading->point_) != 0) return;
    HeldReader& self = *std::exchange(reading, nullptr);
    self.arrived_.set_value();
    self.released_.get_future().wait();
  }

  static inline thread_local HeldReader* reading = nullptr;
  const char* point_;
  std::promise<void> arrived_, released_;
  std::future<std::optional<Ref<Object>>> result_;
};

TEST_P(LockFreeReads, SurviveTheDeathOfTheElementAndTheStorage) {
  for (const char* point : {"list: block read", "list: slot read"}) {
    const auto list = make<List<>>();
    list->push(make<Leaf>());
    HeldReader reader(*list, 0, point);
    list->clear();
    EXPECT_EQ(Counted::alive(), 0);
    const Ref<Object> next = make<Leaf>();
    list->push(next);
    EXPECT_EQ(reader.finish(), next) << point;
  }
}

TEST_P(LockFreeReads, SurviveAMoveToASmallerBlock) {
  const Ref<Object> first = make<Leaf>();
  for (const std::size_t index : {0U, 900U}) {
    const auto list = make<List<>>(1000U);
    list->set(0, first);
    HeldReader reader(*list, index, "list: block read");
    while (list->size() > 1) list->pop();
    EXPECT_EQ(reader.finish(), index == 0 ? std::optional(first) : std::nullopt);
  }
}

TEST_P(LockFreeReads, DoNotTakeAnEmptiedSlotForAnElement) {
  const auto list = make<List<>>();
  list->push(make<Leaf>());
  HeldReader reader(*list, 0, "list: block read");
  list->pop();
  EXPECT_EQ(reader.finish(), std::nullopt);
}

TEST_P(LockFreeReads, DoNotReturnAnElementThatIsBeingFinalized) {
  const auto list = make<List<>>();
  const Ref<Object> next = make<Leaf>();
  std::unique_ptr<HeldReader> reader;
  std::optional<Ref<Object>> read;
  list->push(make<OnDeath>([&] { read = reader->finish(); }));
  reader = std::make_unique<HeldReader>(*list, 0, "list: slot read");
  list->set(0, next);
  EXPECT_EQ(read, next);
}
#endif

FTGC_SUITE_IN(DictReaders, Mode::stw, Mode::concurrent);

// A writer may be waiting for a reader that has no lock, so no comparison may run in one.
struct Parity {
  static inline const Object* dict = nullptr;
  static inline int comparisons = 0;
  bool operator==(const Parity& other) const {
    ++comparisons;
    EXPECT_TRUE(detail::header_of(dict)->ob_mutex.is_locked());
    return number % 2 == other.number % 2;
  }
  int number;
};
struct OneBucket {
  std::size_t operator()(Parity /*key*/) const { return 0; }
};

TEST_P(DictReaders, CompareKeysOnlyWithTheLockAndNotIfTheyAreIdentical) {
  const auto dict = make<Dict<Parity, Leaf, OneBucket>>();
  Parity::dict = dict.get();
  Parity::comparisons = 0;
  dict->set({1}, make<Leaf>());
  EXPECT_TRUE(dict->contains({1}));
  EXPECT_EQ(Parity::comparisons, 0);
  EXPECT_TRUE(dict->contains({3}));
  EXPECT_FALSE(dict->contains({2}));
}

struct Name : Leaf {
  explicit Name(int its_number) : number(its_number) {}
  int number;
};
bool operator==(const Ref<Name>& one, const Ref<Name>& other) {
  return one->number == other->number;
}
struct NameHash {
  std::size_t operator()(const Ref<Name>& name) const { return std::hash<int>()(name->number); }
};

TEST_P(DictReaders, FindARefKeyByTheHostsOwnOperator) {
  const auto dict = make<Dict<Ref<Name>, Leaf, NameHash>>();
  dict->set(make<Name>(1), make<Leaf>());
  EXPECT_TRUE(dict->contains(make<Name>(1)));
}

TEST_P(DictReaders, OneWaitsForACriticalSectionAndSeesAllOfItsChanges) {
  const auto dict = make<Dict<int, Leaf>>();
  std::optional<Thread> reader;
  const CriticalSection section(*dict);
  dict->set(1, make<Leaf>());
  reader.emplace([&] { EXPECT_FALSE(dict->contains(1)); });
  poll_until([&] { return has_waiter(*dict); });
  dict->erase(1);
}

}  // namespace
}  // namespace ftgc::test
