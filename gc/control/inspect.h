#pragma once

#include <ftgc/error.h>

#include <string>

#include "gc/control/collector.h"
#include "gc/heap/edges.h"
#include "gc/heap/hidden_types.h"
#include "gc/mutator/pause.h"

namespace ftgc::detail {

// Calls look(Backend&) in a pause, on behalf of the host, whose thread is attached. It needs no
// CollectionLock, so it does not wait for another thread's finalizers.
template <class Look>
void inspect(Look look, DeathWait wait = {}) {
  const Visit visit;
  Mutator& self = Mutator::current();
  self.answer_yield();
  LateThreadWait late_threads(self);
  for (bool may_wait = wait.types != 0;; may_wait = late_threads.await()) {
    const WorldPause pause(self, /*fair=*/true, wait);
    if (!collector().has_backend()) throw Error("ftgc: the Runtime has been destroyed");
    if (may_wait && hidden_types.is_any_late() && heap_mode.has_custom_traced.load(relaxed))
      continue;
    try {
      return look(collector().backend());
    } catch (const BadTraverse& fault) {
      throw Error(std::string("ftgc: ") + fault.what());
    }
  }
}

}  // namespace ftgc::detail
