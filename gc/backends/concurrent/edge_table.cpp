#include "gc/backends/concurrent/edge_table.h"

#include <new>

namespace ftgc::detail {

void EdgeTable::begin_run(std::uintptr_t granule) {
  if (targets_.size() > UINT32_MAX / 2) throw std::bad_alloc();
  const std::size_t region = region_of(granule);
  if (region >= regions_.size()) regions_.resize(region + 1);
  if (regions_[region] == nullptr) regions_[region] = std::make_unique<Region>();
  RunIndex& run = (*regions_[region])[granule / 64 % std::tuple_size_v<Region>];
  run.first = starts_.size();
  last_run_ = granule / 64;
  last_granules_ = &run.granules;
}

}  // namespace ftgc::detail
