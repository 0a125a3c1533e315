#include "gc/collect/pacing.h"

#include <algorithm>
#include <cstring>
#include <type_traits>

#include "gc/heap/accounts.h"
#include "gc/support/resident_size.h"

namespace ftgc::detail {

static_assert(std::is_trivially_copyable_v<pacer::Pacer> &&
              sizeof(pacer::Pacer) % sizeof(std::uint64_t) == 0);

Pacing::Pacing(const Settings& settings) noexcept : settings_(settings), pacer_(Clock::now()) {}

pacer::Measurements Pacing::measure() const noexcept {
  const Options& options = settings_.options;
  pacer::Measurements now{.config = {.mode = options.mode,
                                     .thresholds = settings_.thresholds(),
                                     .has_default_thresholds = settings_.has_default_thresholds(),
                                     .growth_percent = options.heap_growth_percent,
                                     .soft_limit = settings_.soft_heap_limit.load(relaxed),
                                     .hard_limit = settings_.heap_limit.load(relaxed),
                                     .pause_goal = options.pause_goal,
                                     .interval = options.collection_interval},
                          .now = Clock::now(),
                          .heap = accounts.bytes(),
                          .live = accounts.live_bytes(),
                          .least_resident = least_resident_.load(relaxed),
                          .young = accounts.objects(Space::young),
                          .middle = accounts.objects(Space::middle),
                          .old = accounts.objects(Space::old),
                          .fewest_objects = fewest_objects_.load(relaxed)};
  if (now.least_resident != 0) now.resident = resident_.load(relaxed);
  if (now.objects() < now.fewest_objects) {
    fewest_objects_.store(now.fewest_objects = now.objects(), relaxed);
  }
  return now;
}

pacer::Action Pacing::next(const pacer::Measurements& now) const noexcept {
  pacer::Pacer copy;
  auto* bytes = reinterpret_cast<std::byte*>(&copy);
  for (const Atomic<std::uint64_t>& word : published_) {
    const std::uint64_t value = word.load(relaxed);
    bytes = static_cast<std::byte*>(std::memcpy(bytes, &value, sizeof value)) + sizeof value;
  }
  return copy.next(now);
}

void Pacing::publish() noexcept {
  const auto* bytes = reinterpret_cast<const std::byte*>(&pacer_);
  for (Atomic<std::uint64_t>& word : published_) {
    std::uint64_t value = 0;
    std::memcpy(&value, bytes, sizeof value);
    bytes += sizeof value;
    word.store(value, relaxed);
  }
  deadline_.store(pacer_.deadline(settings_.options.collection_interval).time_since_epoch().count(),
                  relaxed);
}

void Pacing::learn(const pacer::Report& report, const pacer::Measurements& after) noexcept {
  pacer_.learn(report, after);
  publish();
  fewest_objects_.store(after.objects(), relaxed);
  if (report.ends_pass && report.work != pacer::Work::increment) least_resident_.store(0, relaxed);
}

bool Pacing::is_sample_due(Clock::time_point now) const noexcept {
  return settings_.options.watch_process_memory &&
         now.time_since_epoch().count() >= next_sample_.load(relaxed);
}

void Pacing::sample_process() noexcept {
  const Clock::time_point now = coarse_now();
  if (!is_sample_due(now)) return;
  next_sample_.store((now + pacer::kBetweenSamples).time_since_epoch().count(), relaxed);
  const std::size_t resident = resident_size();
  resident_.store(resident, relaxed);
  const std::size_t least = least_resident_.load(relaxed);
  if (least == 0 || resident < least) least_resident_.store(resident, relaxed);
}

}  // namespace ftgc::detail
