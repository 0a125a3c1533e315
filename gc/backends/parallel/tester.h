// What one thread does in a parallel collection: it gathers sets from the root buffers that it
// takes, and runs trial deletion on each. Any number do so side by side, with no thread running the
// host's code but `traverse`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>

#include "gc/backends/parallel/surroundings.h"
#include "gc/backends/parallel/worker_set.h"
#include "gc/heap/object_vector.h"
#include "gc/heap/root_buffer.h"
#include "gc/pacer/measurements.h"

namespace ftgc::detail {

struct Task {
  enum class Kind : std::uint8_t { young, candidate_roots };

  [[nodiscard]] bool has_work_in(const RootBuffer& buffer) const noexcept {
    return kind == Kind::young ? !buffer.young_cards.empty() : !buffer.candidate_roots.empty();
  }

  Kind kind;
  // For each thread, in objects. Further young ones become old untested, and further candidate
  // roots wait.
  std::size_t budget;
  std::int64_t largest_with_barrier;  // see WorkerSet
  std::size_t reach = 0;              // see Surroundings
  pacer::Reason reason = pacer::Reason::allocation;
  bool is_sample = false;  // further candidate roots are forgotten
};

struct Findings {
  ObjectVector garbage;  // condemned
  Traits traits;
  ObjectVector immutables;  // see CollectionState
  std::size_t examined = 0;
  std::size_t untested = 0;  // young objects that it made old all the same
  pacer::SearchCost searches;
  std::exception_ptr failure;
};

class Tester {
 public:
  // `log` may be null.
  Tester(const Task& task, std::size_t worker, Findings& findings, PhaseLog* log) noexcept;

  // No other thread will test in this parallel collection.
  void expect_no_others() noexcept { is_only_worker_ = true; }

  // Adds to the set.
  void take(RootBuffer& buffer) noexcept;
  void take_card(block_map::Card card) noexcept;
  [[nodiscard]] std::size_t untested_members() const noexcept { return state_.objects.size(); }
  [[nodiscard]] bool is_spent() const noexcept { return spent_ >= task_.budget; }
  // Empties it.
  void test() noexcept;

 private:
  WorkerSet& set() noexcept {
    return set_ ? *set_ : set_.emplace(state_, task_.largest_with_barrier, is_only_worker_);
  }
  void expect_young(std::size_t cards) noexcept;
  void make_old(block_map::Card card) noexcept;
  void set_barriers_on_those_made_old() noexcept;
  void take_candidate_roots(ObjectVector& candidate_roots);
  void keep_garbage();
  void fail() noexcept;

  const Task& task_;
  Findings& findings_;
  std::size_t spent_ = 0;
  bool is_only_worker_ = false;
  std::array<Header*, 2 * block_map::kCardGranules>
      without_barrier_;  // on their way into the cache
  std::size_t count_without_barrier_ = 0;
  Workers none_;
  CollectionState state_;
  std::optional<WorkerSet> set_;
  std::optional<Surroundings> surroundings_;  // that is choosing the set
};

}  // namespace ftgc::detail
