#include "gc/backends/rounds/surroundings.h"

#include <algorithm>

#include "gc/heap/edges.h"

namespace ftgc::detail {
namespace {

// An object with more is a hub of the live heap far more often than part of a small dead cycle.
constexpr std::int64_t kMostDoubtful = 64;
constexpr std::size_t kEdgesInAnObject = 4;

// A count above this is certainly not all internal.
constexpr std::int64_t kMostTallied = INT32_MAX / 2;

[[gnu::always_inline]] inline void prefetch_lead(const SeatMarks::View& marks,
                                                 const Header* object) noexcept {
  prefetch_object(object);
  __builtin_prefetch(&marks.entry(object));
  __builtin_prefetch(&marks.tally(object), 1);
}

[[gnu::always_inline]] inline void subtract_edge_to(const SeatMarks::View& marks,
                                                    const Header* member) noexcept {
  marks.tally(member).store(marks.tally(member).load(relaxed) - 1, relaxed);
}

}  // namespace

Surroundings::Surroundings(SeatSet& set, std::size_t reach, pacer::SearchCost& totals) noexcept
    : set_(set), reach_(reach), totals_(totals) {
  set.expect_old_objects();
}

// Or each object would wait for its storage in turn.
void Surroundings::prefetch_storage(std::span<const Lead> leads) const noexcept {
  if (!has_met_storage_) return;
  for (const Lead lead : leads) {
    if (!SeatSet::is_old(lead.object)) continue;
    prefetch_storage_of(lead.object);
    prefetch_entries(lead.object);
  }
}

// The size of a hand-traversed object is known only once it has been read. Most targets of so many
// edges tend to be leaves, which need no lead.
[[gnu::noinline]] bool Surroundings::try_read_unusual(Lead lead) {
  Search& search = searches_[lead.fall];
  const TypeInfo& type = type_of(lead.object);
  const std::size_t most = (reach_ - search.work + 1) * kEdgesInAnObject;
  if (listed_edge_count(lead.object, type) > most) return false;
  has_met_storage_ |= type.prefetch != nullptr || (type.flags & kHasSpan) != 0;
  const SeatMarks::View marks;
  Lead* end = next_level_.room_for(most);
  std::size_t edges = 0;
  for_each_target(lead.object, [&](Header* target) __attribute__((always_inline)) {
    if (++edges > most || marks.space(target) == Space::untracked ||
        marks.space(target) == Space::acyclic)
      return;
    prefetch_lead(marks, target);
    *end++ = {target, lead.fall};
  });
  search.work += edges / kEdgesInAnObject;
  if (edges <= most) next_level_.end_at(end);
  return edges <= most;
}

template <Surroundings::By How>
[[gnu::noinline, gnu::flatten]] void Surroundings::follow(std::span<const Lead> leads) {
  prefetch_storage(leads);
  const SeatMarks::View marks;
  Lead* next = next_level_.room_for(leads.size() * kFewOffsets);
  std::uint8_t* taken_for = taken_for_.room_for(leads.size());
  Traits traits;
  for (const Lead& lead : leads) {
    Header* object = lead.object;
    Search& search = searches_[lead.fall];
    // A fall may be any address in the heap.
    if (How == By::fall ? !SeatSet::is_old(object) : marks.space(object) != Space::old) {
      if (How == By::fall || !marks.is_testing(object)) continue;
      --search.unexplained;
      subtract_edge_to(marks, object);
      continue;
    }
    if (const std::int64_t guess = How == By::edge ? total_count(object) : 1; guess != 1)
        [[unlikely]] {
      guess <= kMostDoubtful ? doubtful_.push_back(lead) : passed_over_.push_back(object);
      continue;
    }
    const bool is_wanted = How != By::doubtful_edge || search.unexplained > 0;
    if (!is_wanted || search.work >= reach_) [[unlikely]] {
      search.is_cut_short |= is_wanted;
      if (How != By::fall) passed_over_.push_back(object);
      continue;
    }
    if (!set_.try_add_old(marks, object)) continue;
    const std::int64_t tally =
        std::min(total_count(object), kMostTallied) - (How == By::fall ? 0 : 1);
    marks.tally(object).store(static_cast<std::uint32_t>(tally), relaxed);
    ++search.work;
    if (const TypeInfo& type = type_of(object); !is_unusual(type)) [[likely]] {
      for_each_slot_at_offset(object, type, [&](UntaggedPlace edge) {
        Header* target = edge.target();
        if (target == nullptr) return;
        prefetch_lead(marks, target);
        *next++ = {target, lead.fall};
      });
    } else {
      next_level_.end_at(next);
      const bool was_read = try_read_unusual(lead);
      next = next_level_.room_for(leads.size() * kFewOffsets);
      if (!was_read) {
        set_.remove_newest();
        search.is_cut_short = true;
        continue;
      }
    }
    traits.add(object);
    *taken_for++ = static_cast<std::uint8_t>(lead.fall);
    if (How != By::edge) search.unexplained += tally;
  }
  next_level_.end_at(next);
  taken_for_.end_at(taken_for);
  traits_.add(traits);
}

Traits Surroundings::finish() noexcept {
  const SeatMarks::View marks;
  for (const Header* target : passed_over_) {
    if (marks.is_testing(target)) subtract_edge_to(marks, target);
  }
  return traits_;
}

void Surroundings::add(std::span<Header* const> falls) {
  set_.make_room(falls.size() * reach_);
  searches_ = {};
  taken_for_.clear();

  std::array<Lead, kMostAtOnce> first;
  for (std::size_t fall = 0; fall < falls.size(); ++fall) {
    prefetch_lead({}, falls[fall]);
    first[fall] = {falls[fall], fall};
  }
  follow<By::fall>(std::span(first).first(falls.size()));
  while (!next_level_.values().empty()) {
    do {
      std::swap(level_, next_level_);
      next_level_.clear();
      follow<By::edge>(level_.values());
    } while (!next_level_.values().empty());
    follow<By::doubtful_edge>(doubtful_);
    doubtful_.clear();
  }

  // Blocks are reused in the order of their death. So what was made together stays together.
  set_.sort_newest<kMostAtOnce>(taken_for_.values());
  totals_.roots += falls.size();
  for (const Search& search : std::span(searches_).first(falls.size())) {
    totals_.work += search.work;
    if (search.is_cut_short) {
      ++totals_.cut_short;
    } else {
      totals_.largest = std::max(totals_.largest, search.work);
    }
  }
}

}  // namespace ftgc::detail
