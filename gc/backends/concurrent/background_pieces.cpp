// What the background thread does for a pass of `concurrent`.
#include <algorithm>
#include <utility>

#include "gc/backends/concurrent/concurrent.h"
#include "gc/reclaim/collection_lock.h"
#include "threads/wait_scope.h"

namespace ftgc::detail {

using std::chrono::microseconds;
using std::chrono::milliseconds;

// While automatic collection is off. Counting is slower behind the barrier, so a validation is kept
// only for a host that turns collection off for a moment.
bool ConcurrentBackend::idle_in_background() noexcept {
  constexpr int kMostNaps = 100;
  for (int naps = 0; heap_mode.watching.load(relaxed) && !is_stopped(); ++naps) {
    if (settings().is_automatic()) return true;
    naps < kMostNaps ? sleep_detached(milliseconds(1)) : spoil_validation();
  }

  return false;
}

// It sleeps until a thread of the host's has done a piece, so an idle host is not asked again. The
// nap lets one that only passes safepoints get on with its own work between two pieces.
bool ConcurrentBackend::only_read_in_background() noexcept {
  if (stage_.load() == Stage::reading && !has_postponed()) {
    if (!try_read_slice()) sleep_detached(microseconds(10));
    if (services().later_drops.any()) world.request_of_all(kCollect);
    return true;
  }
  sleep_detached(microseconds(250));
  if (!awaits_host()) return has_pieces_left();
  world.request_of_all(kCollect);
  return false;
}

bool ConcurrentBackend::try_piece_in_background(Mutator& self) noexcept {
  if (!settings().is_automatic()) return idle_in_background();
  if (!settings().options.host_threads_only) return Backend::try_piece_in_background(self);
  return has_pieces_left() && only_read_in_background();
}

}  // namespace ftgc::detail
