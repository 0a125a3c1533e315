#pragma once

#include <span>

#include "gc/heap/accounts.h"

namespace ftgc::detail {

// In a pause: moves each of these immutable objects that can be in no cycle to the `acyclic` space,
// however deeply they nest. They have just survived one test. It reads no other object's edges, so
// the work is in proportion to that test's. Says whether it moved any.
bool set_acyclic_aside(Ledger& ledger, std::span<Header* const> candidates);

}  // namespace ftgc::detail
