#include "gc/backends/concurrent/edge_table.h"

#include <algorithm>
#include <new>

namespace ftgc::detail {

void EdgeTable::begin_run(std::uintptr_t granule) {
  if (entries_.size() > UINT32_MAX / 2) throw std::bad_alloc();
  const std::size_t region = region_of(granule);
  if (region >= regions_.size()) regions_.resize(region + 1);
  if (regions_[region] == nullptr) regions_[region] = std::make_unique<Region>();
  last_run_ = &(*regions_[region])[granule / 64 % std::tuple_size_v<Region>];
  last_run_->first_entry = static_cast<std::uint32_t>(entries_.size());
  last_run_->first_target = static_cast<std::uint32_t>(targets_.size());
  last_run_number_ = granule / 64;
}

EdgeTable::Entry EdgeTable::add_list(std::span<Header* const> targets) {
  const std::size_t offset = targets_.size() - last_run_->first_target;
  if (offset > UINT32_MAX >> kOffsetShift || targets_.size() + targets.size() >= UINT32_MAX) {
    throw std::bad_alloc();
  }
  const auto size = static_cast<std::uint32_t>(targets.size());
  if (size >= kLongList) targets_.push_back({size, 0});
  for (const Header* target : targets) {
    const std::uintptr_t place = (reinterpret_cast<std::uintptr_t>(target) - arena.base) >> 3U;
    targets_.push_back(
        {static_cast<std::uint32_t>(place), static_cast<std::uint8_t>(place >> 32U)});
  }
  return static_cast<Entry>(offset << kOffsetShift | std::min(size, kLongList) << 1U | 1U);
}

}  // namespace ftgc::detail
