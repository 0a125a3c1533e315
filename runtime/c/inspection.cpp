// Statistics, listeners, and lists of objects.
#include <algorithm>
#include <chrono>
#include <cstddef>
#include <cstring>
#include <memory>
#include <stdexcept>
#include <vector>

#include "runtime/c/boundary.h"
#include "threads/system/cancellation.h"

using namespace ftgc::detail::c;

namespace {

uint64_t nanoseconds(std::chrono::nanoseconds time) noexcept {
  return static_cast<uint64_t>(time.count());
}

ftgc_stats converted(const ftgc::Stats& from) noexcept {
  ftgc_stats stats{};
  stats.collections = from.collections;
  stats.collected = from.collected;
  stats.uncollectable = from.uncollectable;
  stats.pauses = from.pauses;
  stats.pause_time_ns = nanoseconds(from.pause_time);
  stats.longest_pause_ns = nanoseconds(from.longest_pause);
  stats.collection_time_ns = nanoseconds(from.collection_time);
  for (std::size_t i = 0; i < from.generations.size(); ++i) {
    stats.generation_collections[i] = from.generations[i].collections;
    stats.generation_examined[i] = from.generations[i].examined;
    stats.generation_collected[i] = from.generations[i].collected;
    stats.generation_uncollectable[i] = from.generations[i].uncollectable;
  }
  stats.tracked_objects = from.tracked_objects;
  stats.heap_bytes = from.heap_bytes;
  stats.retired_bytes = from.retired_bytes;
  stats.reserved_bytes = from.reserved_bytes;
  stats.backstops = from.backstops;
  stats.scans = from.scans;
  stats.scan_candidates = from.scan_candidates;
  stats.scan_collected = from.scan_collected;
  stats.oversize_batches = from.oversize_batches;
  stats.full_collections = from.full_collections;
  static_assert(std::tuple_size_v<decltype(from.pause_histogram)> == FTGC_PAUSE_BUCKETS);
  for (std::size_t i = 0; i < from.pause_histogram.size(); ++i) {
    stats.pause_bucket_bounds_ns[i] = nanoseconds(from.pause_histogram[i].upper_bound);
    stats.pause_bucket_counts[i] = from.pause_histogram[i].count;
  }
  return stats;
}

ftgc_event converted(const ftgc::CollectionEvent& from, bool finished) noexcept {
  ftgc_event event{};
  event.struct_size = sizeof event;
  event.generation = from.generation;
  event.finished = finished;
  event.heap_bytes_before = from.heap_bytes_before;
  if (!finished) return event;
  event.heap_bytes_after = from.heap_bytes_after;
  event.examined = from.examined;
  event.collected = from.collected;
  event.uncollectable = from.uncollectable;
  event.collection_time_ns = nanoseconds(from.end - from.start);
  for (const ftgc::Pause& pause : from.pauses) {
    event.pause_time_ns += nanoseconds(pause.resumed - pause.requested);
  }
  return event;
}

// `list` runs only once `visit` is known to be good, since it may empty the garbage list.
template <class List>
void lend_each(List list, ftgc_visit_fn visit, void* arg) {
  required(visit, "visit");
  const ftgc::detail::NoCancel no_cancel;
  for (const ftgc::Ref<ftgc::Object>& object : list()) {
    if (visit(object.get(), arg) != 0) return;
  }
}

}  // namespace

// The runtime holds the only lasting reference to it.
struct ftgc_listener final : ftgc::Listener, std::enable_shared_from_this<ftgc_listener> {
  void on_start(const ftgc::CollectionEvent& event) override { tell(converted(event, false)); }
  void on_stop(const ftgc::CollectionEvent& event) override { tell(converted(event, true)); }
  void tell(const ftgc_event& event) const { on_event(context, &event); }

  void (*on_event)(void* context, const ftgc_event* event) = nullptr;
  void* context = nullptr;
};

ftgc_status ftgc_get_stats(ftgc_runtime* runtime, ftgc_stats* stats) {
  return guarded(__func__, [&] {
    const std::size_t size = required(stats, "stats")->struct_size;
    // A binding may declare the struct without its later members.
    check_struct_size("stats", size, offsetof(ftgc_stats, full_collections));
    const ftgc_stats ours = converted(runtime_of(runtime).stats());
    std::memset(stats, 0, size);
    std::memcpy(stats, &ours, std::min(size, sizeof ours));
    stats->struct_size = size;
  });
}

ftgc_listener* ftgc_add_listener(ftgc_runtime* runtime,
                                 void (*on_event)(void* context, const ftgc_event* event),
                                 void* context) {
  return guarded(__func__, [&] {
    const auto listener = std::make_shared<ftgc_listener>();
    listener->on_event = required(on_event, "on_event");
    listener->context = context;
    runtime_of(runtime).add_listener(listener);
    return listener.get();
  });
}

ftgc_status ftgc_remove_listener(ftgc_runtime* runtime, ftgc_listener* listener) {
  return guarded(__func__, [&] {
    runtime_of(runtime).remove_listener(required(listener, "listener")->shared_from_this());
  });
}

ftgc_status ftgc_visit_objects(ftgc_runtime* runtime, ftgc_visit_fn visit, void* arg) {
  return guarded(__func__,
                 [&] { lend_each([&] { return runtime_of(runtime).objects(); }, visit, arg); });
}

ftgc_status ftgc_visit_referrers(ftgc_runtime* runtime, const void* target, ftgc_visit_fn visit,
                                 void* arg) {
  return guarded(__func__, [&] {
    const ftgc::Object& object = *as_object(required(target, "target"));
    lend_each([&] { return runtime_of(runtime).referrers(object); }, visit, arg);
  });
}

ftgc_status ftgc_visit_referents(ftgc_runtime* runtime, const void* source, ftgc_visit_fn visit,
                                 void* arg) {
  return guarded(__func__, [&] {
    const ftgc::Object& object = *as_object(required(source, "source"));
    lend_each([&] { return runtime_of(runtime).referents(object); }, visit, arg);
  });
}

ftgc_status ftgc_visit_garbage(ftgc_runtime* runtime, bool take, ftgc_visit_fn visit, void* arg) {
  return guarded(__func__, [&] {
    ftgc::Runtime& owner = runtime_of(runtime);
    lend_each([&] { return take ? owner.take_garbage() : owner.garbage(); }, visit, arg);
  });
}

ftgc_status ftgc_verify_heap(ftgc_runtime* runtime) {
  return guarded(__func__, [&] {
    const std::vector<std::string> faults = runtime_of(runtime).verify_heap();
    if (!faults.empty()) throw std::runtime_error(faults.front());
  });
}
