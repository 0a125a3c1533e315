#include "gc/control/collector.h"

#include <algorithm>
#include <cstring>

#include "gc/collect/collection_lock.h"
#include "gc/heap/immortal_instance.h"
#include "gc/mutator/safepoint.h"
#include "gc/mutator/trim.h"

namespace ftgc::detail {

Collector& collector() noexcept { return immortal_instance<Collector>(); }

bool Collector::admits(const void* runtime, const Mutator& self) const noexcept {
  const Stage stage = stage_.load();
  // The last collection's finalizers may still use the runtime.
  return runtime_.load() == runtime &&
         (stage == Stage::open || (stage == Stage::closing && self.collecting));
}

template <class Work>
CollectResult Collector::with_lock(Mutator& self, Work work) noexcept {
  CollectResult result{.status = CollectResult::Status::skipped};
  if (!self.may_collect_on_request()) return result;
  answer_yield(self);
  serve_merge_requests(self);
  {
    const CollectionLock lock(self, CollectionLock::kWait);
    if (has_backend()) result = work();
  }
  serve_merge_requests(self);
  return result;
}

CollectResult Collector::collect(Mutator& self, int generation, Reason reason) noexcept {
  return with_lock(self, [&] {
    backend_->destroy_postponed(self, SIZE_MAX);
    const CollectResult result = backend_->collect(self, generation, reason);
    // Whoever asks for a full collection also wants the memory back.
    if (generation == 2) trim_if_shrunk(self, std::size_t{4} << 20U);
    return result;
  });
}

CollectResult Collector::step(Mutator& self) noexcept {
  return with_lock(self, [&] {
    accounts.post(self.ledger);
    return backend_->step(self);
  });
}

bool Collector::is_automatic() const noexcept {
  return stage_.load() == Stage::open && enabled_.load() && thresholds_[0].load() != 0;
}

void Collector::collect_if_due(Mutator& self) noexcept {
  if (self.presence() != Presence::attached || !is_automatic() || !backend_->wants_work()) return;
  if (!self.may_run_others_code()) {
    self.defer(kCollect);
    return;
  }
  const std::shared_ptr<Backend> backend = backend_;  // it may wait, and a shutdown go by
  backend->work(self);
}

std::int64_t Collector::young_budget() const noexcept {
  if (!is_automatic()) return kObjectsBetweenPosts;
  const std::size_t limit = backend_->young_limit();
  const std::size_t young = accounts.objects(Space::young);
  if (young >= limit) return kObjectsBetweenPosts;
  return static_cast<std::int64_t>(std::min<std::size_t>(limit - young, kObjectsBetweenPosts));
}

void Collector::set_enabled(bool enabled) noexcept {
  enabled_.store(enabled);
  if (enabled) world.request_of_all(kCollect);
}

Thresholds Collector::thresholds() const noexcept {
  return {thresholds_[0].load(), thresholds_[1].load(), thresholds_[2].load()};
}

void Collector::set_thresholds(const Thresholds& thresholds) noexcept {
  thresholds_[0].store(thresholds.young);
  thresholds_[1].store(thresholds.middle);
  thresholds_[2].store(thresholds.old);
  world.request_of_all(kCollect);
}

static_assert(sizeof(Debug) <= sizeof(std::uint64_t) && std::is_trivially_copyable_v<Debug>);

Debug Collector::debug() const noexcept {
  const std::uint64_t bytes = debug_.load();
  Debug debug;
  std::memcpy(static_cast<void*>(&debug), &bytes, sizeof debug);
  return debug;
}

void Collector::set_debug(const Debug& debug) noexcept {
  std::uint64_t bytes = 0;
  std::memcpy(&bytes, &debug, sizeof debug);
  debug_.store(bytes);
}

}  // namespace ftgc::detail
