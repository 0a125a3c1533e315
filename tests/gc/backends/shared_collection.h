// One parallel young collection, in which each thread that joins as a worker is sure to test its
// own objects.
#pragma once

#include <algorithm>
#include <atomic>
#include <chrono>
#include <deque>
#include <functional>
#include <thread>
#include <utility>
#include <vector>

#include "gc/control/collector.h"
#include "tests/support/handshake.h"
#include "tests/support/internals.h"
#include "tests/support/probes.h"

namespace ftgc::test {

// Parallel collections of a thousand objects, which no slow pause makes smaller.
inline Options for_collections(bool background_thread = false) {
  return {.mode = Mode::concurrent,
          .automatic = false,
          .thresholds = Thresholds{1000},
          .pause_goal = std::chrono::milliseconds(50),
          .background_thread = background_thread,
          .read_environment = false};
}

struct Litter : Object {
  Field<Object> other;
  using Edges = ftgc::Edges<&Litter::other>;
};

// Makes dead cycles that are not Counted, until `done` holds.
inline void litter_until(const std::function<bool()>& done) {
  while (!done()) looped(make<Litter>());
}

inline void litter_until_collection(const Runtime& runtime) {
  const std::uint64_t before = runtime.stats().collections;
  litter_until([&] { return runtime.stats().collections != before; });
}

// What a thread other than the leader does. All together must make fewer objects than start a
// parallel collection.
struct Part {
  std::function<void()> prepare;
  std::function<void()> answer_pause = [] { safepoint(); };
  bool answers_by_detaching = false;
};

// The thread that makes it leads. It comes before any young object of the test's.
class SharedCollection {
 public:
  SharedCollection(Runtime& runtime, std::vector<Part> parts)
      : runtime_(runtime),
        players_(parts.size() + 1),
        listening_(static_cast<int>(parts.size())),
        answered_(static_cast<int>(parts.size())) {
    // It empties the caches, through which two threads could come by blocks of one card. For the
    // same reason no thread detaches before the parallel collection.
    EXPECT_TRUE(is_sound(runtime));
    for (std::size_t index = 0; index < parts.size(); ++index) {
      threads_.emplace_back(
          runtime, [this, index, part = std::move(parts[index])] { play(players_[index], part); });
      players_[index].prepared.poll();
    }
  }

  // Returns at the end of the leader's collection, and leaves automatic collection on.
  void lead() {
    const Ref<Witness> witness = make<Witness>(*this, players_.back());
    runtime_.enable();
    enabled_.arrive();
    listening_.poll();
    litter_until_collection(runtime_);
  }

  void await_answers() { answered_.wait(); }
  void join() { threads_.clear(); }

  [[nodiscard]] std::thread::id id_of(std::size_t part) const { return players_[part].id; }
  // And did so while each other such thread was testing too.
  [[nodiscard]] bool has_tested(std::size_t part) const { return players_[part].has_begun; }

 private:
  struct Player {
    [[nodiscard]] bool has_had_its_chance() const {
      return has_begun || will_detach || record->state.load() == detail::ThreadState::suspended;
    }
    Gate prepared;
    std::thread::id id;
    const detail::ThreadRecord* record = nullptr;
    std::atomic<bool> has_begun = false;
    bool will_detach = false;
  };

  // It holds its maker's test up, so that no thread takes the root buffers of one that is slow to
  // wake.
  struct Witness : Object {
    Witness(SharedCollection& its_collection, Player& its_maker)
        : collection(its_collection), maker(its_maker) {
      maker.id = std::this_thread::get_id();
      maker.record = detail::this_thread_record;
    }
    void traverse(Visitor& /*visit*/) {
      if (std::exchange(was_read, true) || maker.id != std::this_thread::get_id()) return;
      maker.has_begun = true;
      while (!std::ranges::all_of(collection.players_, &Player::has_had_its_chance)) {
        std::this_thread::yield();
      }
    }
    SharedCollection& collection;
    Player& maker;
    bool was_read = false;
  };

  void play(Player& player, const Part& part) {
    player.will_detach = part.answers_by_detaching;
    part.prepare();
    player.prepared.arrive();
    enabled_.poll();
    const Ref<Witness> witness = make<Witness>(*this, player);
    safepoint();
    listening_.arrive();
    while (!detail::world.is_stopping() || !detail::has_requests()) std::this_thread::yield();
    part.answer_pause();
    answered_.arrive();
  }

  PatientPauses patient_;
  Runtime& runtime_;
  std::deque<Player> players_;  // the leader is the last
  Gate enabled_;
  Gate listening_;
  Gate answered_;
  std::vector<Thread> threads_;
};

class ParallelFixture : public EveryMode {
 protected:
  void SetUp() override {
    restart(for_collections());
    if (detail::collector().workers.most_at_once() < 2) GTEST_SKIP() << "one core has no helpers";
  }
};

}  // namespace ftgc::test
