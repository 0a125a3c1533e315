// What threads ask of one another, and of the runtime's own thread.
#pragma once

#include <cstdint>

#include "threads/thread_record.h"

namespace ftgc::detail {

enum CollectorRequest : std::uint32_t {
  kDestroyOrphans = kFirstFreeRequest,
  kCollect = kFirstFreeRequest << 1U,  // see whether a collection is due
  kTrim = kFirstFreeRequest << 2U,
};

// The background thread, as the others see it from inside a Visit.
class Delegate {
 public:
  enum class IfAbsent : bool { fail, start };

  // Has it destroy the orphans, and run any collection that is due. False if it never will.
  virtual bool ask(IfAbsent if_absent) noexcept = 0;
  // A thread of the host's has entered, and may make garbage.
  virtual void note_entry() noexcept = 0;
  // For a thread that has outrun it, and has put its wait off until this drop.
  virtual void wait_at_drop() noexcept = 0;
  // The process is exiting, and is about to destroy statics that destructors may use.
  virtual void retire() noexcept = 0;

 protected:
  ~Delegate() = default;
};
// Null between runtimes. Relaxed: it changes only in pauses.
inline constinit Atomic<Delegate*> delegate;

}  // namespace ftgc::detail
