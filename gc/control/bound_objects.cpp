#include "gc/control/bound_objects.h"

#include <algorithm>
#include <utility>

#include "gc/mutator/death.h"
#include "gc/reclaim/sweep.h"

namespace ftgc::detail {

void do_work_sent_home(Mutator& self) noexcept {
  if (this_thread_home == nullptr || !this_thread_home->has_work()) return;
  const HostCodeScope scope(self);
  ++self.no_collect_depth;
  self.newest_no_collect = &scope;
  Home::Work work = this_thread_home->take();
  // What has been freed waits no longer, or the pacer would leave room for it twice.
  std::int64_t net_bytes = self.ledger.net_bytes();
  const auto end_step = [&] {
    const std::int64_t before = std::exchange(net_bytes, self.ledger.net_bytes());
    const std::int64_t done = std::clamp<std::int64_t>(before - net_bytes, 0, work.bytes);
    work.bytes -= done;
    bytes_done_at_home.fetch_add(done, relaxed);
    pause_point(LockUse::keep);
  };
  // All of them see intact objects, so no reference goes before the last has run.
  for (Header* object : work.to_finalize) {
    finalize_once(object);
    end_step();
  }
  for (Header* object : work.to_finalize) {
    drop(object);
    end_step();
  }
  if (!work.to_clear.empty()) {
    Sweep sweep(GarbageList(std::move(work.to_clear)), Sweep::Method::counted_at_home,
                Space::young);
    for (; !sweep.done(); end_step()) sweep.slice(self, kLoopStep);
  }
  for (; !work.dead.empty(); end_step()) destroy_object(work.dead.pop());
  bytes_done_at_home.fetch_add(work.bytes, relaxed);
  --self.no_collect_depth;
  self.rearm();
}

}  // namespace ftgc::detail
