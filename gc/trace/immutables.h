#pragma once

#include <span>

#include "gc/heap/accounts.h"

namespace ftgc::detail {

// In a pause: untracks each of these immutable objects that can never be part of a cycle, however
// deeply they nest.
void untrack_immutables(Ledger& ledger, std::span<Header* const> candidates);

}  // namespace ftgc::detail
