#include "gc/trace/bins.h"

#include <utility>

namespace ftgc::detail {

Bins::Sorter::~Sorter() {
  for (std::size_t bin = 0; bin < kCount; ++bin) close_parcel(bin, full_);
  const std::lock_guard lock(bins_.mutex_);
  post_full();
  bins_.spare_.take_all(spare_);
}

void Bins::Sorter::find_spares() {
  constexpr std::size_t kAtOnce = 32;
  const std::lock_guard lock(bins_.mutex_);
  if (bins_.spare_.empty()) {
    // Few, large blocks are what the host's malloc keeps mapped from one collection to the next.
    const std::size_t count = kAtOnce << std::min<std::size_t>(bins_.slabs_.size(), 5);
    Parcel* slab = bins_.slabs_.emplace_back(std::make_unique_for_overwrite<Parcel[]>(count)).get();
    for (Parcel& parcel : std::span(slab, count)) {
      parcel.size = 0;
      bins_.spare_.push(&parcel);
    }
  }
  for (std::size_t taken = 0; taken < kAtOnce && !bins_.spare_.empty(); ++taken) {
    spare_.push(bins_.spare_.pop());
  }
}

void Bins::Sorter::open_parcel(std::size_t bin) {
  close_parcel(bin, full_);
  if (spare_.empty()) find_spares();
  auto& targets = spare_.pop()->targets;
  open_[bin] = {targets.data(), targets.data() + targets.size()};
}

void Bins::Sorter::close_parcel(std::size_t bin, Parcels& into) noexcept {
  const Open open = std::exchange(open_[bin], {});
  if (open.end == nullptr) return;
  Header** start = open.end - std::tuple_size_v<decltype(Parcel::targets)>;
  auto* parcel = reinterpret_cast<Parcel*>(start);
  parcel->size = static_cast<std::size_t>(open.next - start);
  into.push(parcel);
}

void Bins::Sorter::post_full() noexcept {
  unposted_ -= full_.weight();
  bins_.posted_targets_ += full_.weight();
  while (Parcel* parcel = full_.pop()) bins_.posted_[bin_of(parcel->targets[0])].push(parcel);
}

void Bins::Sorter::take_posted(std::size_t bin) noexcept {
  close_parcel(bin, in_hand_);
  unposted_ -= in_hand_.weight();
  posted_ = bins_.posted_targets_ -= bins_.posted_[bin].weight();
  in_hand_.take_all(bins_.posted_[bin]);
}

Targets Bins::Sorter::take_from_hand() noexcept {
  Parcel* parcel = in_hand_.pop();
  if (parcel == nullptr) return {};
  if (!in_hand_.empty()) {
    for (std::size_t i = 0; i < parcel->targets.size(); i += 8) {
      __builtin_prefetch(static_cast<const void*>(&in_hand_.first()->targets[i]));
    }
  }
  spare_.push(parcel);
  return {parcel->targets.data(), parcel->size};
}

Targets Bins::Sorter::take() noexcept {
  if (!in_hand_.empty()) return take_from_hand();
  const std::lock_guard lock(bins_.mutex_);
  post_full();
  posted_ = bins_.posted_targets_;
  while (in_hand_.empty() && backlog() != 0) take_posted(bins_.next_bin_++ % kCount);
  return take_from_hand();
}

Targets Bins::Sorter::take(std::size_t bin) noexcept {
  if (in_hand_.empty()) {
    const std::lock_guard lock(bins_.mutex_);
    take_posted(bin);
  }
  return take_from_hand();
}

}  // namespace ftgc::detail
