#pragma once

#include <ftgc/error.h>

#include <string>

#include "gc/control/collector.h"
#include "gc/heap/edges.h"
#include "gc/mutator/pause.h"

namespace ftgc::detail {

// Calls look(Backend&) in a pause, on behalf of the host, whose thread is attached. It needs no
// CollectionLock, so it does not wait for another thread's finalizers.
template <class Look>
void inspect(Look look, DeathWait wait = {}) {
  Mutator::current().answer_yield();
  const WorldPause pause(Mutator::current(), /*fair=*/true, wait);
  if (!collector().has_backend()) throw Error("ftgc: the Runtime has been destroyed");
  try {
    look(collector().backend());
  } catch (const BadTraverse& fault) {
    throw Error(std::string("ftgc: ") + fault.what());
  }
}

}  // namespace ftgc::detail
