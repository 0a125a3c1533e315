// A collection whose pause the stopped threads work in. The thread that asks for it is the leader,
// and any other worker is a helper.
//
//   leader                                   helper
//   invites, and asks for the pause          joins at a safepoint, and stops
//   lists the root buffers, and says go      takes its own buffer, unless that is gone
//   each tests what it has taken, and takes more, until none are left
//   waits for each helper that began
//   takes over the garbage that host code
//   could see, and grants permits
//   ends the pause, and goes on as usual     destroys the garbage that it still has
//
// No thread runs while any tests, and each set is tested as if it were the only one, so this is as
// safe as any trial deletion. The leader needs no help: it takes the buffer of a late helper.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>

#include "gc/backends/parallel/tester.h"
#include "gc/collect/collection.h"

namespace ftgc::detail {

// With the collection lock. `in_pause` comes after the tests, even if they have failed.
Outcome run_in_parallel(Mutator& self, Backend& backend, const Task& task, bool invites,
                        absl::FunctionRef<void()> in_pause) noexcept;

// As Backend::offer_help. The backend may be gone on return.
void help_with_collection(Mutator& self, Backend& backend) noexcept;

// A thread that the child does not have may have been inviting.
void forget_invitation_in_child() noexcept;

}  // namespace ftgc::detail
