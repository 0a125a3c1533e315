// A collection whose pause the stopped threads work in.
//
//   leader                                   helper
//   invites, and asks for the pause          takes a seat at a safepoint, and stops
//   lists the leads, and says go             takes its own leads, unless they are gone
//   each tests what it has taken, and takes more, until none are left
//   waits for each seat that began
//   takes over the garbage that host code
//   could see, and grants permits
//   ends the pause, and goes on as usual     destroys the garbage that it still has
//
// No thread runs while any tests, and each set is tested as if it were the only one, so this is as
// safe as the exact test. The leader needs no help: it takes the leads of a helper that is late.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>

#include "gc/backends/rounds/tester.h"
#include "gc/collect/collection.h"

namespace ftgc::detail {

// With the collection lock. `in_pause` comes after the tests, even if they have failed.
Outcome run_round(Mutator& self, Backend& backend, const Task& task, bool invites,
                  absl::FunctionRef<void()> in_pause) noexcept;

// As Backend::offer_help. The backend may be gone on return.
void help_with_round(Mutator& self, Backend& backend) noexcept;

// A thread that the child does not have may have been inviting.
void forget_round_in_child() noexcept;

}  // namespace ftgc::detail
