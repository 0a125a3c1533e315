#include "gc/backends/rounds/surroundings.h"

#include <algorithm>

#include "gc/heap/edges.h"

namespace ftgc::detail {
namespace {

// An object with more is a hub of the live heap far more often than part of a small dead cycle.
constexpr std::int64_t kMostDoubtful = 64;
constexpr std::size_t kEdgesInAnObject = 4;

[[gnu::always_inline]] inline void prefetch_lead(const Header* object) noexcept {
  prefetch_object(object);
  MapMarks::prefetch_space(object);
  MapMarks::prefetch_tally(object);
}

}  // namespace

Surroundings::Surroundings(SeatSet& set, std::size_t reach, pacer::FallWork& totals) noexcept
    : set_(set), reach_(reach), totals_(totals) {
  set.expect_old_objects();
}

[[gnu::always_inline]] inline void Surroundings::push(Header* target, std::size_t fall) {
  if (target == nullptr) return;
  prefetch_lead(target);
  seen_.push_back({target, fall});
}

// Or each hand-traversed object would wait for its storage in turn.
void Surroundings::prefetch_storage(Header* object) const noexcept {
  if (has_met_storage_ && SeatSet::is_old(object)) prefetch_storage_of(object);
}

// The size of a hand-traversed object is known only once it has been read.
[[gnu::noinline]] bool Surroundings::try_read_unusual(Lead lead) {
  Search& search = searches_[lead.fall];
  const std::size_t most = (reach_ - search.work + 1) * kEdgesInAnObject;
  if (listed_edge_count(lead.object, type_of(lead.object)) > most) return false;
  has_met_storage_ |= type_of(lead.object).prefetch != nullptr;
  const std::size_t before = seen_.size();
  std::size_t edges = 0;
  for_each_target(lead.object, [&](Header* target) {
    if (++edges <= most) push(target, lead.fall);
  });
  search.work += edges / kEdgesInAnObject;
  if (edges > most) seen_.resize(before);
  return edges <= most;
}

template <Surroundings::By How>
[[gnu::always_inline]] inline void Surroundings::consider(Lead lead) {
  Search& search = searches_[lead.fall];
  const Space space = MapMarks::space(lead.object);
  if (How != By::fall && space == SeatMarks::own()) --search.unexplained;
  if (space != Space::old || (How == By::doubtful_edge && search.unexplained <= 0)) return;
  if constexpr (How == By::edge) {
    if (const std::int64_t count = total_count(lead.object); count != 1) {
      if (count <= kMostDoubtful) doubtful_.push_back(lead);
      return;
    }
  }
  if (search.work >= reach_) {
    search.is_cut_short = true;
    return;
  }
  if (!set_.try_add_old(lead.object)) return;
  ++search.work;
  if (const TypeInfo& type = type_of(lead.object); !is_unusual(type)) [[likely]] {
    for_each_slot_at_offset(lead.object, type, [&](auto edge) { push(edge.target(), lead.fall); });
  } else if (!try_read_unusual(lead)) {
    set_.remove_newest();
    search.is_cut_short = true;
    return;
  }
  taken_for_.push_back(static_cast<std::uint8_t>(lead.fall));
  if constexpr (How != By::edge) {
    search.unexplained +=
        std::min<std::int64_t>(total_count(lead.object), INT32_MAX) - (How == By::fall ? 0 : 1);
  }
}

[[gnu::flatten]] void Surroundings::add(std::span<Header* const> falls) {
  set_.make_room(falls.size() * reach_);
  searches_ = {};
  seen_.clear();
  doubtful_.clear();
  taken_for_.clear();
  for (const Header* object : falls) prefetch_lead(object);
  for (Header* object : falls) prefetch_storage(object);
  for (std::size_t fall = 0; fall < falls.size(); ++fall) consider<By::fall>({falls[fall], fall});
  for (std::size_t seen = 0, doubtful = 0; seen < seen_.size();) {
    while (seen < seen_.size()) {
      const std::size_t level = seen_.size();
      for (std::size_t i = seen; has_met_storage_ && i < level; ++i)
        prefetch_storage(seen_[i].object);
      while (seen < level) consider<By::edge>(seen_[seen++]);
    }
    while (doubtful < doubtful_.size()) consider<By::doubtful_edge>(doubtful_[doubtful++]);
  }
  // Blocks are reused in the order of their death. So what was made together stays together.
  set_.sort_newest<kMostAtOnce>(taken_for_);
  totals_.falls += falls.size();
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
