#include "gc/report/statistics.h"

#include <absl/container/flat_hash_map.h>

#include <algorithm>
#include <new>
#include <string_view>
#include <tuple>

#include "gc/heap/accounts.h"
#include "gc/heap/layout.h"
#include "gc/support/tables.h"
#include "threads/qsbr.h"

namespace ftgc::detail {
namespace {

constexpr auto kPauseBounds = [] {
  constexpr std::array kSteps{1, 2, 5};
  std::array<std::chrono::nanoseconds, kPauseBuckets> bounds{};
  std::chrono::nanoseconds decade = std::chrono::microseconds(1);
  for (std::size_t bucket = 0; bucket < bounds.size(); ++bucket) {
    if (bucket % kSteps.size() == 0) decade *= 10;
    bounds[bucket] = decade * kSteps[bucket % kSteps.size()];
  }
  bounds.back() = std::chrono::nanoseconds::max();
  return bounds;
}();

std::size_t bucket_of_pause(std::chrono::nanoseconds length) noexcept {
  return static_cast<std::size_t>(std::ranges::lower_bound(kPauseBounds, length) -
                                  kPauseBounds.begin());
}

void count_pauses(Stats& stats, std::size_t bucket, std::uint64_t count) noexcept {
  stats.pauses += count;
  for (PauseBucket& wider : std::span(stats.pause_histogram).subspan(bucket)) wider.count += count;
}

}  // namespace

void PauseTotals::add(std::chrono::nanoseconds length) noexcept {
  pauses_[bucket_of_pause(length)].fetch_add(1, relaxed);
  time_.fetch_add(length.count(), relaxed);
  longest_.store(std::max(longest_.load(relaxed), length.count()), relaxed);
}

void PauseTotals::add_to(Stats& stats) const noexcept {
  for (std::size_t bucket = 0; bucket < kPauseBuckets; ++bucket) {
    count_pauses(stats, bucket, pauses_[bucket].load(relaxed));
    stats.pause_histogram[bucket].upper_bound = kPauseBounds[bucket];
  }
  stats.longest_pause =
      std::max(stats.longest_pause, std::chrono::nanoseconds(longest_.load(relaxed)));
  stats.pause_time += std::chrono::nanoseconds(time_.load(relaxed));
}

void PauseTotals::reset() noexcept {
  for (auto& bucket : pauses_) bucket.store(0, relaxed);
  time_.store(0, relaxed);
  longest_.store(0, relaxed);
}

void Statistics::record(const CollectionEvent& event) noexcept {
  const std::lock_guard lock(mutex_);
  const auto add_to = [&](auto& sums) {
    ++sums.collections;
    sums.collected += event.collected;
    sums.uncollectable += event.uncollectable;
  };
  GenerationStats& generation = totals_.generations[static_cast<std::size_t>(event.generation)];
  add_to(totals_);
  add_to(generation);
  generation.examined += event.examined;
  totals_.collection_time += event.end - event.start;
  for (const Pause& pause : event.pauses) {
    const std::chrono::nanoseconds length = pause.resumed - pause.requested;
    count_pauses(totals_, bucket_of_pause(length), 1);
    totals_.pause_time += length;
    totals_.longest_pause = std::max(totals_.longest_pause, length);
  }
  if (event.reason == CollectionEvent::Reason::backstop) ++totals_.backstops;
  if (event.kind == CollectionEvent::Kind::batch) totals_.scan_collected += event.collected;
  if (event.kind != CollectionEvent::Kind::full) return;
  ++totals_.full_collections;
  if (event.reason != CollectionEvent::Reason::shutdown)
    full_collections_ever_.fetch_add(1, relaxed);
}

void Statistics::note_pass() noexcept {
  update([](Stats& stats) { ++stats.full_collections; });
  full_collections_ever_.fetch_add(1, relaxed);
}

void Statistics::note_long_pause(std::span<Header* const> objects) noexcept {
  std::vector<TypeCount> types;
  try {
    types = count_by_type(objects);
  } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): none is named
  }
  const std::lock_guard lock(mutex_);
  ++totals_.oversize_batches;
  totals_.long_pause_types = std::move(types);
}

Stats Statistics::snapshot() {
  const std::lock_guard lock(mutex_);
  Stats stats = totals_;
  pauses_outside_collections.add_to(stats);
  stats.tracked_objects = accounts.collectable_objects() + accounts.objects(Space::frozen);
  stats.heap_bytes = accounts.bytes();
  stats.retired_bytes = qsbr.pending_bytes();
  stats.reserved_bytes = arena.size;
  return stats;
}

std::vector<TypeCount> count_by_type(std::span<Header* const> objects) {
  std::vector<TypeCount> counts;
  absl::flat_hash_map<std::string_view, std::size_t> index_of_name;
  const TypeInfo* last_type = nullptr;
  std::size_t index = 0;
  for (const Header* object : objects) {
    const TypeInfo& type = type_of(object);
    if (&type != std::exchange(last_type, &type)) {
      make_room_in(index_of_name);
      index = index_of_name.try_emplace(type.name, counts.size()).first->second;
      if (index == counts.size()) counts.push_back({.type = std::string(type.name)});
    }
    ++counts[index].objects;
    counts[index].bytes += block_of(object, type).bytes;
  }
  std::ranges::sort(counts, [](const TypeCount& left, const TypeCount& right) {
    return std::tie(right.objects, left.type) < std::tie(left.objects, right.type);
  });
  return counts;
}

}  // namespace ftgc::detail
