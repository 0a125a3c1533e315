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

// Once armed, each comparison waits until two threads are comparing.
struct MeetingEqual {
  static inline Gate* both = nullptr;
  bool operator()(int one, int other) const {
    if (both != nullptr) both->arrive(), both->block();
    return one == other;
  }
};

TEST_P(DictReaders, TwoAreInsideAtOnce) {
  const auto dict = make<Dict<int, Leaf, std::hash<int>, MeetingEqual>>();
  dict->set(1, make<Leaf>());
  Gate both(2);
  MeetingEqual::both = &both;
  on_threads(2, [&](int /*thread*/) { EXPECT_NE(dict->get(1), nullptr); });
  MeetingEqual::both = nullptr;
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
