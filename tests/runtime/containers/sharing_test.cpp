// Threads that race on one container, with automatic collection running beside them.
#include <algorithm>
#include <atomic>
#include <numeric>
#include <random>
#include <string>
#include <thread>
#include <vector>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

class Sharing : public EveryMode {
 protected:
  static constexpr int kThreads = 4;
  static constexpr int kRounds = 1000;

  void SetUp() override {
    restart(
        {.thresholds = Thresholds{200, 2, 2}, .switch_interval = std::chrono::microseconds(50)});
  }
  void TearDown() override {
    EXPECT_EQ(runtime().verify_heap(), std::vector<std::string>());
    runtime().collect();
    EXPECT_EQ(Counted::alive(), 0);
    EveryMode::TearDown();
  }
};
FTGC_IN_EVERY_MODE(Sharing);

// A cycle, so that a collection which wrongly took it for dead would leave a mark.
Ref<Node> make_loop() { return make_ring(1); }
bool is_whole(const Ref<Node>& loop) { return loop && loop->left == loop; }

TEST_P(Sharing, AListNeitherLosesNorRepeatsAnElement) {
  const auto list = make<List<Number>>();
  std::vector<std::vector<int>> popped(kThreads);
  on_threads(kThreads, [&](int thread) {
    for (int round = 0; round < kRounds; ++round) {
      const auto number = make<Number>(thread * kRounds + round);
      round % 16 == 0 ? list->insert(0, number) : list->push(number);
      if (round % 3 == 2) popped[static_cast<std::size_t>(thread)].push_back(list->pop()->value);
    }
  });
  std::vector<int> all = values_of(*list);
  for (const auto& some : popped) all.insert(all.end(), some.begin(), some.end());
  std::ranges::sort(all);
  EXPECT_EQ(all, values_of(*counting_list(kThreads * kRounds)));
}

TEST_P(Sharing, AListsReadersSeeOnlyWholeElements) {
  const auto list = make<List<Node>>();
  on_threads(kThreads, [&](int thread) {
    std::minstd_rand random(static_cast<unsigned>(thread) + 1);
    for (int round = 0; round < kRounds; ++round) {
      const auto loop = make_loop();
      if (round % 100 == 99) list->clear();
      list->insert(0, loop);
      if (const CriticalSection section(*list); list->size() > 2) {
        ASSERT_TRUE(is_whole(list->set(random() % list->size(), loop)));
        if (round % 2 == 0) list->erase(random() % list->size());
      }
      for (int read = 0; read < 8; ++read) {
        ASSERT_TRUE(is_whole(list->try_get(random() % 32).value_or(loop)));
      }
    }
  });
  EXPECT_GT(runtime().stats().collected, 0U) << "the readers are to meet collections";
}

TEST_P(Sharing, ThreadsThatAreNotAttachedReadAndRemove) {
  const auto list = make<List<Node>>();
  const auto dict = make<Dict<int, Node>>();
  const auto spare = make_loop();
  std::jthread outsider([&] {
    for (int round = 0; round < kRounds; ++round) {
      ASSERT_TRUE(is_whole(list->try_get(0).value_or(spare)));
      ASSERT_TRUE(is_whole(list->try_pop().value_or(spare)));
      ASSERT_TRUE(is_whole(dict->try_pop(round % 8).value_or(spare)));
    }
  });
  for (int round = 0; round < kRounds; ++round) {
    list->push(make_loop());
    dict->set(round % 8, make_loop());
  }
  const Detach waiting;
  outsider.join();
}

TEST_P(Sharing, OneThreadWinsEachKeyOfADict) {
  const auto dict = make<Dict<std::string, Number>>();
  std::atomic<int> wins = 0;
  on_threads(kThreads, [&](int thread) {
    for (int key = 0; key < kRounds; ++key) {
      const auto winner = dict->get_or_insert(std::to_string(key), make<Number>(thread));
      if (winner->value == thread) wins.fetch_add(1, std::memory_order_relaxed);
      ASSERT_EQ(dict->get(std::to_string(key)), winner);
    }
  });
  EXPECT_EQ(wins, kRounds);
  EXPECT_EQ(dict->size(), std::size_t{kRounds});
}

TEST_P(Sharing, ADictKeepsEachThreadsRefKeys) {
  const auto dict = make<Dict<Ref<Node>, Node>>();
  on_threads(kThreads, [&](int) {
    std::array<Ref<Node>, 16> mine;
    for (std::size_t round = 0; round < kRounds; ++round) {
      Ref<Node>& key = mine[round % mine.size()];
      if (key) {
        ASSERT_TRUE(is_whole(dict->try_pop(key).value_or(nullptr)));
      }
      key = make_loop();
      ASSERT_EQ(dict->set(key, make_loop()), nullptr);
    }
  });
  EXPECT_EQ(dict->size(), 16U * kThreads);
  for (const auto& [key, value] : dict->snapshot()) EXPECT_TRUE(is_whole(key) && is_whole(value));
}

TEST_P(Sharing, ACriticalSectionMakesSeveralCallsAtomic) {
  const auto list = make<List<Number>>();
  const auto dict = make<Dict<int, Number>>();
  on_threads(kThreads, [&](int) {
    for (int round = 0; round < kRounds; ++round) {
      const CriticalSection section(*list);
      list->push(make<Number>(static_cast<int>(list->size())));
    }
    for (int round = 0; round < kRounds; ++round) {
      const CriticalSection section(*dict);
      dict->set(static_cast<int>(dict->size()), nullptr);
    }
  });
  EXPECT_EQ(values_of(*list), values_of(*counting_list(kThreads * kRounds)));
  EXPECT_EQ(dict->size(), std::size_t{kThreads} * kRounds);
}

struct Counter : Object {
  AtomicField<Number> count;
  AtomicField<Node> loop;
  using Edges = ftgc::Edges<&Counter::count, &Counter::loop>;
};

TEST_P(Sharing, AnAtomicFieldLosesNoUpdate) {
  const auto counter = make<Counter>();
  counter->count = make<Number>(0);
  counter->loop = make_loop();
  on_threads(kThreads, [&](int) {
    for (int round = 0; round < kRounds; ++round) {
      Ref<Number> seen = counter->count;
      while (!counter->count.compare_and_set(seen, make<Number>(seen->value + 1))) {
        seen = counter->count;
      }
      ASSERT_TRUE(is_whole(counter->loop.exchange(make_loop())));
      ASSERT_TRUE(is_whole(counter->loop.load()));
    }
  });
  EXPECT_EQ(counter->count.load()->value, kThreads * kRounds);
}

}  // namespace
}  // namespace ftgc::test
