// What one thread does in a round: it gathers sets from the leads that it takes, and gives each the
// exact test. Any number do so side by side, with no thread running the host's code but `traverse`.
#pragma once

#include <array>
#include <cstddef>
#include <cstdint>
#include <exception>
#include <optional>
#include <vector>

#include "gc/backends/rounds/seat_set.h"
#include "gc/backends/rounds/surroundings.h"
#include "gc/heap/leads.h"
#include "gc/pacer/measurements.h"

namespace ftgc::detail {

struct Task {
  enum class Kind : std::uint8_t { young, falls };

  [[nodiscard]] bool has_work_in(const Leads& leads) const noexcept {
    return kind == Kind::young ? !leads.young_cards.empty() : !leads.falls.empty();
  }

  Kind kind;
  // For each thread, in objects. Further young ones become old untested, and further falls wait.
  std::size_t budget;
  std::int64_t most_wired;  // see SeatSet
  std::size_t reach = 0;    // see Surroundings
  pacer::Reason reason = pacer::Reason::allocation;
  bool is_sample = false;  // further falls are forgotten
};

struct Findings {
  std::vector<Header*> garbage;  // condemned
  Traits traits;
  std::vector<Header*> immutables;  // see CollectionState
  std::size_t examined = 0;
  std::size_t untested = 0;  // young objects that it made old all the same
  pacer::SearchCost searches;
  std::exception_ptr failure;
};

class Tester {
 public:
  // `log` may be null.
  Tester(const Task& task, std::size_t seat, Findings& findings, PhaseLog* log) noexcept;

  // No other thread will test in this round.
  void expect_no_others() noexcept { is_only_seat_ = true; }

  // Adds to the set.
  void take(Leads& leads) noexcept;
  void take_card(block_map::Card card) noexcept;
  [[nodiscard]] std::size_t untested_members() const noexcept { return state_.objects.size(); }
  [[nodiscard]] bool is_spent() const noexcept { return spent_ >= task_.budget; }
  // Empties it.
  void test() noexcept;

 private:
  SeatSet& set() noexcept {
    return set_ ? *set_ : set_.emplace(state_, task_.most_wired, is_only_seat_);
  }
  void expect_young(std::size_t cards) noexcept;
  void make_old(block_map::Card card) noexcept;
  void wire_those_made_old() noexcept;
  void take_falls(std::vector<Header*>& falls);
  void keep_garbage();
  void fail() noexcept;

  const Task& task_;
  Findings& findings_;
  std::size_t spent_ = 0;
  bool is_only_seat_ = false;
  std::array<Header*, 2 * block_map::kCardGranules> unwired_;  // on their way into the cache
  std::size_t unwired_count_ = 0;
  Workers none_;
  CollectionState state_;
  std::optional<SeatSet> set_;
  std::optional<Surroundings> surroundings_;  // that is choosing the set
};

}  // namespace ftgc::detail
