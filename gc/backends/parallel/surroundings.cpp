#include "gc/backends/parallel/surroundings.h"

#include <algorithm>

#include "gc/trace/count_refs.h"

namespace ftgc::detail {
namespace {

// An object with more is a hub of the live heap far more often than part of a small dead cycle.
constexpr std::int64_t kMostDoubtful = 64;
constexpr std::size_t kEdgesInAnObject = 4;

// A count above this is certainly not all internal.
constexpr std::int64_t kMostCounted = INT32_MAX / 2;

[[gnu::always_inline]] inline void prefetch_item(const WorkerMarks::View& marks,
                                                 const Header* object) noexcept {
  prefetch_object(object);
  __builtin_prefetch(&marks.entry(object));
  __builtin_prefetch(&marks.gc_refs(object), 1);
}

[[gnu::always_inline]] inline void subtract_edge_to(const WorkerMarks::View& marks,
                                                    const Header* member) noexcept {
  marks.gc_refs(member).store(marks.gc_refs(member).load(relaxed) - 1, relaxed);
}

// `seen` edges have led to the member already. Returns what is left.
template <class Subtract>
[[gnu::always_inline]] inline std::int64_t count_refs_of(const WorkerMarks::View& marks,
                                                         Header* member, std::int64_t seen,
                                                         Subtract subtract) {
  using Reader = EdgeReader<Traversals::called>;
  Reader reader(Reader::kWhole);
  std::int64_t left = 0;
  const auto add = [&](std::int64_t count) __attribute__((always_inline)) {
    left = std::min(count, kMostCounted) - seen;
    marks.gc_refs(member).store(static_cast<std::uint32_t>(left), relaxed);
  };
  count_refs(member, type_of(member), reader, add, subtract);
  return left;
}

}  // namespace

Surroundings::Surroundings(WorkerSet& set, std::size_t reach, pacer::SearchCost& totals) noexcept
    : set_(set), reach_(reach), totals_(totals) {
  set.expect_old_objects();
}

// Or each object would wait for its storage in turn.
void Surroundings::prefetch_storage(std::span<const WorkItem> items) const noexcept {
  if (!has_met_storage_) return;
  for (const WorkItem item : items) {
    if (!WorkerSet::is_old(item.object)) continue;
    prefetch_storage_of(item.object);
    prefetch_entries(item.object);
  }
}

// The size of a custom-traced object is known only once it has been read. Most targets of so many
// edges tend to be leaves, which need no work item.
[[gnu::noinline]] std::optional<std::int64_t> Surroundings::try_read_unusual(WorkItem item,
                                                                             std::int64_t seen) {
  Search& search = searches_[item.candidate_root];
  const TypeInfo& type = type_of(item.object);
  const std::size_t most = (reach_ - search.work + 1) * kEdgesInAnObject;
  if (listed_edge_count(item.object, type, most) > most) return std::nullopt;
  has_met_storage_ |= type.prefetch != nullptr || (type.flags & kHasSpan) != 0;
  const WorkerMarks::View marks;
  WorkItem* end = next_level_.room_for(most);
  std::size_t edges = 0;
  const std::int64_t left =
      count_refs_of(marks, item.object, seen, [&](Header* target) __attribute__((always_inline)) {
        if (target == nullptr || ++edges > most || marks.space(target) == Space::untracked ||
            marks.space(target) == Space::acyclic) {
          return;
        }
        prefetch_item(marks, target);
        *end++ = {target, item.candidate_root};
      });
  search.work += edges / kEdgesInAnObject;
  if (edges > most) return std::nullopt;
  next_level_.end_at(end);
  return left;
}

template <Surroundings::By How>
[[gnu::noinline, gnu::flatten]] void Surroundings::follow(std::span<const WorkItem> items) {
  prefetch_storage(items);
  const WorkerMarks::View marks;
  WorkItem* next = next_level_.room_for(items.size() * kFewOffsets);
  std::uint8_t* taken_for = taken_for_.room_for(items.size());
  Traits traits;
  for (const WorkItem& item : items) {
    Header* object = item.object;
    Search& search = searches_[item.candidate_root];
    // A candidate root may be any address in the heap.
    if (How == By::candidate_root ? !WorkerSet::is_old(object)
                                  : marks.space(object) != Space::old) {
      if (How == By::candidate_root || !marks.is_testing(object)) continue;
      --search.unexplained;
      subtract_edge_to(marks, object);
      continue;
    }
    if (const std::int64_t guess = How == By::edge ? total_count(object) : 1; guess != 1)
        [[unlikely]] {
      guess <= kMostDoubtful ? doubtful_.push_back(item) : passed_over_.push_back(object);
      continue;
    }
    const bool is_wanted = How != By::doubtful_edge || search.unexplained > 0;
    if (!is_wanted || search.work >= reach_) [[unlikely]] {
      search.is_cut_short |= is_wanted;
      if (How != By::candidate_root) passed_over_.push_back(object);
      continue;
    }
    if (!set_.try_add_old(marks, object)) continue;
    constexpr std::int64_t kSeen = How == By::candidate_root ? 0 : 1;
    std::optional<std::int64_t> left;
    ++search.work;
    if (!is_unusual(type_of(object))) [[likely]] {
      left = count_refs_of(marks, object, kSeen, [&](Header* target) {
        if (target == nullptr) return;
        prefetch_item(marks, target);
        *next++ = {target, item.candidate_root};
      });
    } else {
      next_level_.end_at(next);
      left = try_read_unusual(item, kSeen);
      next = next_level_.room_for(items.size() * kFewOffsets);
    }
    if (!left) {
      set_.remove_newest();
      search.is_cut_short = true;
      continue;
    }
    traits.add(object);
    *taken_for++ = static_cast<std::uint8_t>(item.candidate_root);
    if (How != By::edge) search.unexplained += *left;
  }
  next_level_.end_at(next);
  taken_for_.end_at(taken_for);
  traits_.add(traits);
}

Traits Surroundings::finish() noexcept {
  const WorkerMarks::View marks;
  for (const Header* target : passed_over_) {
    if (marks.is_testing(target)) subtract_edge_to(marks, target);
  }
  return traits_;
}

void Surroundings::add(std::span<Header* const> candidate_roots) {
  set_.make_room(candidate_roots.size() * reach_);
  searches_ = {};
  taken_for_.clear();

  std::array<WorkItem, kMostAtOnce> first;
  for (std::size_t candidate_root = 0; candidate_root < candidate_roots.size(); ++candidate_root) {
    prefetch_item({}, candidate_roots[candidate_root]);
    first[candidate_root] = {candidate_roots[candidate_root], candidate_root};
  }
  follow<By::candidate_root>(std::span(first).first(candidate_roots.size()));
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
  totals_.roots += candidate_roots.size();
  for (const Search& search : std::span(searches_).first(candidate_roots.size())) {
    totals_.work += search.work;
    if (search.is_cut_short) {
      ++totals_.cut_short;
    } else {
      totals_.largest = std::max(totals_.largest, search.work);
    }
  }
}

}  // namespace ftgc::detail
