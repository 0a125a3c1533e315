#pragma once

#include <ftgc/error.h>

#include <string>

#include "gc/collector.h"
#include "gc/edges.h"
#include "gc/pause.h"
#include "gc/safepoint.h"

namespace ftgc::detail {

// Calls look(Backend&) in a pause, on behalf of the host, whose thread is attached. It needs no
// Turn, so it does not wait for another thread's finalizers.
template <class Look>
void inspect(Look look) {
  answer_yield(Mutator::current());
  const WorldPause pause(Mutator::current());
  if (!collector().has_backend()) throw Error("ftgc: the Runtime has been destroyed");
  try {
    look(collector().backend());
  } catch (const BadTraverse& fault) {
    throw Error(std::string("ftgc: ") + fault.what());
  }
}

}  // namespace ftgc::detail
