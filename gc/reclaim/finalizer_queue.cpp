#include "gc/reclaim/finalizer_queue.h"

#include <absl/container/flat_hash_map.h>
#include <absl/strings/str_cat.h>

#include <algorithm>
#include <numeric>
#include <utility>

#include "gc/heap/edges.h"
#include "gc/heap/layout.h"
#include "gc/heap/object_vector.h"
#include "gc/mutator/death.h"
#include "gc/mutator/pause.h"
#include "gc/report/reporter.h"
#include "gc/support/tables.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {
namespace {

// For each object, the index of one that stands for all those joined to it.
std::vector<std::size_t> connected_parts(std::span<Header* const> garbage) {
  absl::flat_hash_map<const Header*, std::size_t> index_of_object;
  in_steps(garbage.size(), LockUse::keep, [&](std::size_t index, std::size_t end) {
    for (; index < end; ++index) {
      make_room_in(index_of_object);
      index_of_object.emplace(garbage[index], index);
    }
  });
  std::vector<std::size_t> part(garbage.size());
  std::iota(part.begin(), part.end(), 0);
  const auto find = [&](std::size_t index) {
    while (part[index] != index) index = part[index] = part[part[index]];
    return index;
  };
  in_steps(garbage.size(), LockUse::keep, [&](std::size_t index, std::size_t end) {
    const TraversalScope traversal;
    for (; index < end; ++index) {
      for_each_target(garbage[index], [&](const Header* target) {
        const auto found = index_of_object.find(target);
        if (found == index_of_object.end()) return;
        const std::size_t own = find(index);
        part[find(found->second)] = own;
      });
    }
  });
  for (std::size_t index = 0; index < part.size(); ++index) part[index] = find(index);
  return part;
}

ObjectVector parts_that_must_wait(std::span<Header* const> garbage, std::size_t watched) {
  const std::vector<std::size_t> part = connected_parts(garbage);
  std::vector<bool> waits(garbage.size());
  for (std::size_t index = 0; index < garbage.size(); ++index) {
    if (index < watched || needs_finalizing(garbage[index])) waits[part[index]] = true;
  }
  ObjectVector waiting;
  for (std::size_t index = 0; index < garbage.size(); ++index) {
    if (waits[part[index]]) waiting.push_back(garbage[index]);
  }
  return waiting;
}

// Leaves, storage and ExternalBytes have no known owner, so each object takes an equal share.
std::size_t estimate_bytes(std::span<Header* const> objects, std::size_t condemned) noexcept {
  std::size_t blocks = 0;
  for (const Header* object : objects) blocks += block_of(object, type_of(object)).bytes;
  const std::size_t tracked =
      accounts.collectable_objects() + accounts.objects(Space::frozen) + condemned;
  return std::max(blocks, accounts.bytes() / std::max<std::size_t>(tracked, 1) * objects.size());
}

}  // namespace

bool FinalizerQueue::choose(Mutator& thread) noexcept {
  Mutator* none = nullptr;
  if (!finalizer_thread.compare_exchange(none, &thread)) return false;
  tolerated_.store(0);
  return true;
}

void FinalizerQueue::unchoose() noexcept {
  finalizer_thread.store(nullptr);
  shrunk_.notify();
}

void FinalizerQueue::add(std::span<Header* const> garbage, std::size_t watched,
                         PendingCallbacks& callbacks) {
  ObjectVector waiting;
  std::exception_ptr failure;
  try {
    waiting = parts_that_must_wait(garbage, watched);
  } catch (...) {
    failure = std::current_exception();
  }
  // Under one lock, so that `run` never finds a finalizer without the callbacks that precede it.
  const std::lock_guard lock(mutex_);
  callbacks_.take_all(callbacks);
  if (failure != nullptr) std::rethrow_exception(failure);
  objects_.insert(objects_.end(), waiting.begin(), waiting.end());
  for (Header* object : waiting) retain(object);
  const std::size_t bytes = estimate_bytes(waiting, garbage.size());
  untaken_bytes_ += bytes;
  bytes_.fetch_add(bytes);
}

void FinalizerQueue::try_add(Header* object, PendingCallbacks& callbacks) noexcept {
  const std::lock_guard lock(mutex_);
  callbacks_.take_all(callbacks);
  try {
    objects_.push_back(object);
  } catch (const std::bad_alloc&) {
    return;
  }
  retain(object);
  const std::size_t bytes = block_of(object, type_of(object)).bytes;
  untaken_bytes_ += bytes;
  bytes_.fetch_add(bytes);
}

void FinalizerQueue::note_progress() noexcept { progress_.fetch_add(1, relaxed); }

std::size_t FinalizerQueue::run(Mutator& self) noexcept {
  PendingCallbacks callbacks;
  ObjectVector objects;
  std::size_t bytes = 0;
  {
    const std::lock_guard lock(mutex_);
    awaited_.store(false);
    callbacks.take_all(callbacks_);
    objects.swap(objects_);
    bytes = std::exchange(untaken_bytes_, 0);
  }
  if (objects.empty() && callbacks.empty()) return 0;
  // This host runs them only between long jobs, so the others must not wait for it again.
  if (tolerated_.load() == SIZE_MAX) tolerated_.store(2 * bytes);

  const HostCodeScope scope(self);
  ++self.no_collect_depth;
  self.newest_no_collect = &scope;
  std::size_t ran = 0;
  const auto go_on = [this] {
    note_progress();
    pause_point(LockUse::keep);
  };
  for (; !callbacks.empty(); go_on()) ran += callbacks.run(1);
  for (Header* object : objects) {
    ran += finalize_once(object) ? 1 : 0;
    go_on();
  }
  for (Header* object : objects) {
    drop(object);
    go_on();
  }
  --self.no_collect_depth;
  self.rearm();
  bytes_.fetch_sub(bytes);
  shrunk_.notify();
  return ran;
}

void FinalizerQueue::hurry(Mutator& chosen) noexcept {
  awaited_.store(true);
  chosen.request(kCollect);
}

void FinalizerQueue::await_room(std::size_t allowance, Clock::duration patience) noexcept {
  const auto has_room = [&] {
    return bytes() <= std::max(allowance, tolerated_.load()) || finalizer_thread.load() == nullptr;
  };
  if (has_room()) return;
  const ThreadEventScope event(ThreadEvent::Kind::throttled);
  const WaitScope waiting;
  Clock::time_point give_up = Clock::now() + patience;
  // In steps, since a thread that ends, and so is chosen no more, sends no notice.
  constexpr std::chrono::milliseconds kStep{10};
  for (std::uint64_t seen = progress_.load(relaxed);
       !shrunk_.wait(has_room, Clock::now() + kStep);) {
    const std::uint64_t progress = progress_.load(relaxed);
    if (progress != std::exchange(seen, progress)) give_up = Clock::now() + patience;
    if (Clock::now() < give_up || tolerated_.exchange(SIZE_MAX) == SIZE_MAX) continue;
    reporter().report(Diagnostic::Kind::stalled, [&] {
      return absl::StrCat(
          "about ", bytes() >> 10U,
          " KiB of garbage waits for the FinalizerThread, which is running none of "
          "it, so other threads go on and the heap grows. Call its run() more often");
    });
  }
}

}  // namespace ftgc::detail
