#pragma once

#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <optional>

#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// Around a member of Runtime that needs an attached thread. If the host has not attached it, the
// end of this scope runs no destructors of other threads' objects, as that of an Attach would.
class RuntimeCall {
 public:
  // Throws Error as Attach does.
  explicit RuntimeCall(const Runtime& runtime) : was_attached_(is_attached()) {
    attach_.emplace(const_cast<Runtime&>(runtime));
    visit_.emplace();
  }
  ~RuntimeCall() {
    visit_.reset();
    if (was_attached_) return;
    const LockedScope keeps_orphans_off;
    attach_.reset();
  }
  RuntimeCall(const RuntimeCall&) = delete;
  RuntimeCall& operator=(const RuntimeCall&) = delete;

 private:
  bool was_attached_;
  std::optional<Attach> attach_;
  std::optional<Visit> visit_;
};

}  // namespace ftgc::detail
