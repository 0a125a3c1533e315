// A call on a large container lets other threads pause, or take the single lock, in its midst.
#include <sys/mman.h>
#include <sys/wait.h>
#include <unistd.h>

#include <atomic>
#include <cstdlib>
#include <numeric>
#include <optional>
#include <ranges>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

#include "alloc/test_hooks.h"
#include "gc/heap/edges.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/trim.h"
#include "tests/runtime/containers/elements.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"

namespace ftgc::test {
namespace {

constexpr int kLong = 3 * static_cast<int>(detail::kLoopStep) + 7;

bool is_locked(const Object& object) { return detail::header_of(&object)->ob_mutex.is_locked(); }

// Reaches no safepoint until another thread wants a pause or the single lock.
void wait_until_asked() {
  while ((detail::this_thread_requests->load() & (detail::kStop | detail::kYieldLock)) == 0) {
    std::this_thread::yield();
  }
}

class LongCallFixture : public EveryMode {
  PatientPauses patient_;

 protected:
  // Another thread pauses and then collects, once `call` has used its argument to ask for that.
  // Says whether `condition` held when this thread let it.
  template <class Call, class Condition>
  bool holds_when_interrupted(Call call, Condition condition) {
    bool held = false;
    std::optional<Thread> other;
    this_mutator().requests.fetch_and(~std::uint32_t{detail::kStop});
    call([&] {
      other.emplace(runtime(), [&] {
        {
          const Paused paused;
          held = condition();
        }
        EXPECT_EQ(runtime().collect(0).collected, 0U);
        EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
      });
      wait_until_asked();
    });
    other.reset();
    return held;
  }

  // The same, asked for before the call.
  template <class Call, class Condition>
  bool holds_during(Call call, Condition condition) {
    return holds_when_interrupted([&](auto interrupt) { interrupt(), call(); }, condition);
  }
  template <class Call>
  bool is_interrupted(const Object& container, Call call) {
    return holds_during(call, [&] { return is_locked(container); });
  }

  // Another thread forks during `call`. Says whether `check` passed in the child.
  template <class Call, class Check>
  bool child_passes(Call call, Check check) {
    int status = -1;
    this_mutator().requests.fetch_and(~std::uint32_t{detail::kStop});
    Thread other(runtime(), [&] {
      const pid_t child = fork();
      if (child == 0) std::_Exit(check() ? 0 : 1);
      const Detach waiting;
      waitpid(child, &status, 0);
    });
    wait_until_asked();
    call();
    other.join();
    return status == 0;
  }
};

class LongCalls : public LongCallFixture {};
INSTANTIATE_TEST_SUITE_P(, LongCalls,
                         testing::Values(Mode::gil, Mode::gil_incremental, Mode::stw,
                                         Mode::concurrent),
                         mode_name);

std::vector<int> counting(int first, int size) {
  std::vector<int> numbers(static_cast<std::size_t>(size));
  std::iota(numbers.begin(), numbers.end(), first);
  return numbers;
}

bool is_half_destroyed() { return Counted::alive() != 0 && Counted::alive() != kLong; }

Ref<Dict<int, Number>> counting_dict() {
  auto dict = make<Dict<int, Number>>();
  for (int i = 0; i < kLong; ++i) dict->set(i, make<Number>(i));
  return dict;
}

TEST_P(LongCalls, ThatSearchOrCopyAreInterrupted) {
  const auto list = counting_list(kLong);
  const auto last = list->get(kLong - 1);
  EXPECT_TRUE(is_interrupted(*list, [&] { EXPECT_TRUE(list->contains(last)); }));
  EXPECT_TRUE(
      is_interrupted(*list, [&] { EXPECT_EQ(values_of(list->snapshot()), counting(0, kLong)); }));
  const auto dict = counting_dict();
  EXPECT_TRUE(is_interrupted(*dict, [&] { EXPECT_EQ(std::ssize(dict->snapshot()), kLong); }));
}

TEST_P(LongCalls, OnASmallListAreNot) {
  const auto list = counting_list(static_cast<int>(detail::kLoopStep));
  EXPECT_FALSE(is_interrupted(*list, [&] { EXPECT_FALSE(list->contains(nullptr)); }));
  EXPECT_FALSE(is_interrupted(*list, [&] { list->erase(1); }));
}

std::vector<int> all_but_one() {
  std::vector<int> values = counting(0, kLong);
  std::erase(values, 1);
  return values;
}

TEST_P(LongCalls, ThatShiftShowEachElementOnce) {
  const auto list = counting_list(kLong);
  const auto is_half_shifted = [&] {
    std::vector<detail::Header*> held;
    detail::Header* header = detail::header_of(list.get());
    detail::for_each_slot(header, [&](auto edge) { held.push_back(edge.target()); });
    std::ranges::sort(held);
    return std::ssize(held) == kLong && held[0] == nullptr &&
           std::ranges::adjacent_find(held) == held.end();
  };
  Ref<Number> second;
  EXPECT_TRUE(holds_during([&] { second = list->erase(1); }, is_half_shifted));
  EXPECT_EQ(values_of(*list), all_but_one());
  EXPECT_TRUE(holds_during([&] { list->insert(1, second); }, is_half_shifted));
  EXPECT_EQ(values_of(*list), counting(0, kLong));
}

TEST_P(LongCalls, LeaveTheChildOfAForkAWholeContainer) {
  const auto list = counting_list(kLong);
  const auto holds = [&](const std::vector<int>& values) {
    return [&, values] { return values_of(*list) == values && runtime().verify_heap().empty(); };
  };
  Ref<Number> second;
  EXPECT_TRUE(child_passes([&] { second = list->erase(1); }, holds(all_but_one())));
  EXPECT_TRUE(child_passes([&] { list->insert(1, second); }, holds(counting(0, kLong))));
  const auto dict = counting_dict();
  EXPECT_TRUE(child_passes([&] { EXPECT_EQ(std::ssize(dict->snapshot()), kLong); },
                           [&] { return dict->erase(0); }));
}

// The request comes from the first death, and so after the safepoint that ends the section.
TEST_P(LongCalls, ThatClearAreInterrupted) {
  const auto list = make<List<>>(std::size_t{1});
  for (int i = 0; i < kLong; ++i) list->push(make<Leaf>());
  EXPECT_TRUE(holds_when_interrupted(
      [&](auto interrupt) {
        list->set(0, make<DyingLeaf>(interrupt));
        list->clear();
      },
      is_half_destroyed));
}

TEST_P(LongCalls, ThatDestroyAnswerAPauseButKeepTheSingleLock) {
  const auto other_holder = make<Leaf>();
  const auto is_half_dropped = [&] {
    return ref_count(*other_holder) > 1 && std::cmp_less(ref_count(*other_holder), kLong);
  };
  const auto expect_of = [&](Ref<Object> container) {
    EXPECT_EQ(holds_during([&] { container = nullptr; }, is_half_dropped), !has_single_lock());
  };
  auto list = make<List<Leaf>>();
  auto dict = make<Dict<int>>();
  for (int i = 0; i < kLong; ++i) dict->set(i, other_holder);
  expect_of(std::move(dict));
  for (int i = 0; i < kLong; ++i) list->push(other_holder);
  expect_of(std::move(list));
  Ref<Object> tuple = Tuple::from(std::vector(kLong, other_holder));
  expect_of(std::move(tuple));
}

// Counts its instances, and runs `script` as the next is made.
struct Element {
  static inline int instances = 0;
  static inline std::function<void()> script;
  static inline int most = INT32_MAX;

  Element() {
    if (script) std::exchange(script, nullptr)();
    if (instances == most) throw std::runtime_error("too many");
    ++instances;
  }
  Element(const Element&) = delete;
  Element& operator=(const Element&) = delete;
  ~Element() { --instances; }

  std::int64_t value = 0;
};

struct Elements : Object {
  explicit Elements(TailSpace<Element> space) : items(std::move(space)) {}
  Tail<Element> items;
};

TEST_P(LongCalls, ThatBuildATailAnswerAPauseButKeepTheSingleLock) {
  Ref<Elements> made;
  const auto build = [&](auto interrupt) {
    Element::script = interrupt;
    made = make_with_tail<Elements, Element>(kLong);
  };
  EXPECT_EQ(holds_when_interrupted(build, [] { return Element::instances < kLong; }),
            !has_single_lock());
  made = nullptr;
  EXPECT_EQ(Element::instances, 0);

  Element::most = kLong - 1;
  EXPECT_THROW((make_with_tail<Elements, Element>(kLong)), std::runtime_error);
  Element::most = INT32_MAX;
  EXPECT_EQ(Element::instances, 0);
}

TEST_P(LongCalls, OnATupleAnswerAPauseButKeepTheSingleLock) {
  const Ref<Object> item = make<Leaf>();
  Ref<Tuple> tuple;
  const auto build = [&](auto interrupt) {
    tuple = Tuple::from(std::views::iota(0, kLong) | std::views::transform([&](int index) {
                          if (index == 0) interrupt();
                          return Ref<Object>(item);
                        }));
  };
  EXPECT_EQ(holds_when_interrupted(build, [&] { return std::cmp_less(ref_count(*item), kLong); }),
            !has_single_lock());
  bool found = true;
  EXPECT_EQ(holds_during([&] { found = tuple->contains(nullptr); }, [&] { return found; }),
            !has_single_lock());
}

bool is_resident(const void* address) {
  const auto page = static_cast<std::uintptr_t>(getpagesize());
  unsigned char state = 0;
  mincore(reinterpret_cast<void*>(reinterpret_cast<std::uintptr_t>(address) & ~(page - 1)), 1,
          &state);
  return (state & 1U) != 0;
}

struct Bytes : Object {
  explicit Bytes(TailSpace<char> space) : items(std::move(space)) {}
  Tail<char> items;
};

TEST_P(LongCalls, GiveBackTheirPagesInParts) {
  constexpr std::size_t kBytes = std::size_t{17} << 20U;
  auto bytes = make_with_tail<Bytes, char>(kBytes);
  const char* start = bytes->items.data();
  const auto is_half_gone = [&] {
    return !is_resident(start + 65536) && is_resident(start + kBytes / 2);
  };
  EXPECT_EQ(holds_during([&] { bytes = nullptr; }, is_half_gone), !has_single_lock());
}

#ifdef FTGC_TEST_HOOKS
// Runs `action` the next time that this thread reaches the yield point.
void at_point(const char* name, std::function<void()> action) {
  static thread_local std::string_view wanted;
  static thread_local std::function<void()> next;
  wanted = name;
  next = std::move(action);
  detail::yield_hook.store([](const char* point) {
    if (point != wanted) return;
    detail::yield_hook.store(nullptr);
    std::exchange(next, nullptr)();
  });
}

TEST_P(LongCalls, ThatGrowAreInterrupted) {
  const auto list = counting_list(kLong);
  const auto grow = [&](auto interrupt) {
    at_point("list: copying", interrupt);
    list->reserve(std::size_t{4} * kLong);
  };
  EXPECT_TRUE(holds_when_interrupted(grow, [&] { return is_locked(*list); }));
  EXPECT_EQ(values_of(*list), counting(0, kLong));
}

TEST_P(LongCalls, ThatTrimTheHeapsAreNotWaitedFor) {
  bool is_waited_for = false;
  at_point("trim.heaps",
           [&] { is_waited_for = this_mutator().state.load() == detail::ThreadState::in; });
  detail::release_free_memory(InRuntime().self);
  EXPECT_EQ(is_waited_for, has_single_lock());
}
#endif

}  // namespace
}  // namespace ftgc::test
