// A decrement barrier notes a drop in a count, and changes nothing that the host can see.
#include "gc/counts/decrement_barrier.h"

#include <ftgc/ftgc_c.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <functional>
#include <optional>
#include <string_view>
#include <thread>
#include <vector>

#include "gc/heap/root_buffer.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"
#include "threads/world.h"

namespace ftgc::test {
namespace {

class DecrementBarriers : public EveryMode {
 protected:
  // Around the highest level that the word holds, and far above it.
  static constexpr std::array<std::size_t, 6> kCounts{2, 3, 8, 9, 10, 200};

  // For a young object with more than one reference.
  void set_barrier(const Object& object) {
    runtime().collect();
    ASSERT_NE(detail::header_of(&object)->ob_ref_shared.load() & detail::kBarrierLevel, 0);
  }
  std::vector<Ref<Node>> with_barrier(std::size_t count, Ref<Node> node = make<Node>()) {
    std::vector refs(count, node);
    node = nullptr;
    set_barrier(*refs.front());
    return refs;
  }

  static std::ptrdiff_t candidate_roots_of(const Object& object) {
    std::ptrdiff_t candidate_roots = 0;
    detail::root_buffers.for_each([&](const detail::RootBuffer& buffer) {
      candidate_roots += std::ranges::count(buffer.candidate_roots, detail::header_of(&object));
    });
    return candidate_roots;
  }

  // This thread stays attached, and reaches no safepoint.
  static void elsewhere(const std::function<void()>& work) { std::thread(work).join(); }
};
INSTANTIATE_TEST_SUITE_P(, DecrementBarriers, testing::Values(Mode::concurrent), mode_name);

TEST_P(DecrementBarriers, KeepTheCountAndThePromptDeathAsTheOwnerDrops) {
  for (const std::size_t count : kCounts) {
    for (std::vector refs = with_barrier(count); !refs.empty(); refs.pop_back()) {
      ASSERT_EQ(ref_count(*refs.front()), refs.size());
      ASSERT_EQ(Counted::alive(), 1);
    }
    EXPECT_EQ(Counted::alive(), 0) << count;
  }
}

TEST_P(DecrementBarriers, KeepThemAsAnotherThreadDropsWhileTheOwnerSleeps) {
  for (const std::size_t count : kCounts) {
    std::vector refs = with_barrier(count);
    on_threads(1, [&](int) {
      for (; !refs.empty(); refs.pop_back()) ASSERT_EQ(ref_count(*refs.front()), refs.size());
      EXPECT_EQ(Counted::alive(), 0) << count;
    });
  }
}

TEST_P(DecrementBarriers, KeepThemAsTheOwnerAndAnotherThreadTakeTurns) {
  for (const std::size_t count : kCounts) {
    for (const std::size_t owners_turn : {0U, 1U}) {
      for (std::vector refs = with_barrier(count); !refs.empty();) {
        ASSERT_EQ(ref_count(*refs.front()), refs.size());
        ASSERT_TRUE(is_sound(runtime()));
        const auto drop_one = [&] { refs.pop_back(); };
        refs.size() % 2 == owners_turn ? drop_one() : Thread(drop_one).join();
      }
      EXPECT_EQ(Counted::alive(), 0) << count;
    }
  }
}

TEST_P(DecrementBarriers, KeepThemInC) {
  std::vector refs = with_barrier(2);
  const void* object = detail::header_of(refs[0].release());
  static_cast<void>(refs[1].release());
  ftgc_incref(object);
  for (std::size_t count = 3; count != 0; --count) {
    ASSERT_EQ(ftgc_ref_count(object), count);
    ftgc_decref(object);
  }
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, LetTheHolderOfTheOnlyReferenceDestroyWithNoMerge) {
  for (const std::size_t count : kCounts) {
    std::vector refs = with_barrier(count);
    refs.resize(1);
    elsewhere([&] { refs.clear(); });
    EXPECT_EQ(Counted::alive(), 0) << count;
  }
}

TEST_P(DecrementBarriers, FireOnADropAndNotOnACopyThatComesAndGoes) {
  for (const bool by_owner : {true, false}) {
    std::vector refs = with_barrier(3);
    const auto run = [&](const std::function<void()>& work) {
      by_owner ? work() : elsewhere(work);
    };
    run([&] { const std::vector copies(20, refs.front()); });
    EXPECT_EQ(candidate_roots_of(*refs.front()), 0) << by_owner;
    run([&] { refs.pop_back(); });
    EXPECT_EQ(candidate_roots_of(*refs.front()), 1) << by_owner;
  }
}

TEST_P(DecrementBarriers, FireOnEachDropOfAMergedCount) {
  std::vector<Ref<Node>> refs;
  {
    const Ref<Node> node = make<Node>();
    elsewhere([&] { refs.assign(3, node); });
  }
  set_barrier(*refs.front());
  refs.resize(1);
  EXPECT_EQ(candidate_roots_of(*refs.front()), 2);
  refs.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, DoNotLookLikeDeathToAWeakReferenceOrAFinalizer) {
  int finalized = 0;
  Ref<Node> saved;
  std::vector refs = with_barrier(2, make<Finalizing>([&](Finalizing& self) {
                                    ++finalized;
                                    saved = Ref<Node>(&self);
                                  }));
  const WeakRef<Node> weak(refs.front());
  refs.pop_back();
  EXPECT_EQ(finalized, 0);
  EXPECT_EQ(weak.lock(), refs.front());
  refs.pop_back();
  ASSERT_EQ(finalized, 1);
  EXPECT_EQ(ref_count(*saved), 1U);
  saved = nullptr;
  EXPECT_TRUE(weak.expired());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, LetAThreadThatLockedAWeakReferenceDestroyWithNoMerge) {
  std::vector refs(2, make<Node>());
  const WeakRef<Node> weak(refs.front());
  set_barrier(*refs.front());
  Ref<Node> locked;
  elsewhere([&] { locked = weak.lock(); });
  refs.clear();
  elsewhere([&] { locked = nullptr; });
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, LetAnObjectBeCountedPerThread) {
  std::vector refs = with_barrier(3);
  ASSERT_TRUE(count_per_thread(*refs.front()));
  refs.pop_back();
  EXPECT_EQ(ref_count(*refs.front()), 2U);
  untrack(*refs.front());
  refs.pop_back();
  EXPECT_EQ(ref_count(*refs.front()), 1U);
  refs.pop_back();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, OutliveTheirRuntime) {
  restart({.automatic = false, .report_leaks = false});
  std::vector refs = with_barrier(3);
  stop();
  refs.pop_back();
  Runtime next({.mode = Mode::gil, .read_environment = false});
  const Attach attach(next);
  refs.pop_back();
  EXPECT_EQ(ref_count(*refs.front()), 1U);
  refs.pop_back();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, LoseNoCountAsTheOwnerAndAnotherThreadDropAtOnce) {
  constexpr std::size_t kObjects = 4000;
  std::vector<Ref<Node>> kept(kObjects);
  for (Ref<Node>& node : kept) node = make<Node>();
  std::vector owners = kept;
  std::vector others = kept;
  set_barrier(*kept.front());
  Gate ready(2);
  Thread other(runtime(), [&] {
    ready.arrive_and_wait();
    others.clear();
  });
  ready.arrive_and_wait();
  owners.clear();
  other.join();
  for (const Ref<Node>& node : kept) ASSERT_EQ(ref_count(*node), 1U);
  kept.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

#ifdef FTGC_TEST_HOOKS
// Calls `action` the first time that a thread comes to the point.
class AtYieldPoint {
 public:
  AtYieldPoint(std::string_view point, std::function<void()> action) {
    point_ = point;
    action_ = std::move(action);
    detail::yield_hook.store([](const char* reached) {
      if (reached == point_ && action_) std::exchange(action_, nullptr)();
    });
  }
  ~AtYieldPoint() {
    detail::yield_hook.store(nullptr);
    EXPECT_FALSE(action_) << "no thread came to " << point_;
  }
  AtYieldPoint(const AtYieldPoint&) = delete;
  AtYieldPoint& operator=(const AtYieldPoint&) = delete;

 private:
  static inline std::string_view point_;
  static inline std::function<void()> action_;
};

TEST_P(DecrementBarriers, LetAnotherThreadDropTheRestWhileTheOwnerTakesItsLoanBack) {
  std::vector refs = with_barrier(3);
  Ref<Node> owners = std::move(refs.back());
  const AtYieldPoint hook("take_back_loan", [&] { elsewhere([&] { refs.clear(); }); });
  owners = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, LetAnotherThreadCopyWhileTheOwnerTakesItsLoanBack) {
  std::vector refs = with_barrier(2);
  Ref<Node> copy;
  const AtYieldPoint hook("take_back_loan",
                          [&] { elsewhere([&] { copy = Ref<Node>(refs.front().get()); }); });
  refs.back() = nullptr;
  EXPECT_EQ(ref_count(*copy), 2U);
  refs.clear();
  elsewhere([&] { copy = nullptr; });
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(DecrementBarriers, ShowAnUnattachedThreadNoCountThatIsHalfLent) {
  const std::vector refs(5, make<Node>());
  std::atomic<std::size_t> count = 0;
  std::optional<Thread> reader;
  static std::atomic<bool> is_held_up;
  is_held_up = false;
  const AtYieldPoint hook("set_barrier.lent", [&] {
    detail::yield_hook.store([](const char* point) {
      if (point == std::string_view("world.await_eviction")) is_held_up = true;
    });
    reader.emplace([&] { count = ref_count(*refs.front()); });
    while (count == 0 && !is_held_up) std::this_thread::yield();
  });
  runtime().collect();
  reader.reset();
  EXPECT_EQ(count, refs.size());
}
#endif

}  // namespace
}  // namespace ftgc::test
