// What happens when host code holds collection up while the heap grows.
#pragma once

#include <cstddef>

#include "gc/collect/backend.h"

namespace ftgc::detail {

// For a thread that found a collection due. If the heap is far past its goal because a parked
// fiber, a suspended coroutine or a blocked finalizer keeps that from running, a diagnostic says
// so, once.
void report_if_stalled(const Mutator& self, const Backend& backend) noexcept;
void forget_stalls() noexcept;

// How much garbage may wait for the FinalizerThread.
std::size_t finalizer_allowance(const Backend& backend) noexcept;
// Makes any other thread wait while more than `allowance` does.
void await_finalizer_thread(Mutator& self, Services& services, std::size_t allowance) noexcept;

// How long a thread waits for host code on another, which may in turn be waiting for it.
Clock::duration patience_of(const Options& options) noexcept;

}  // namespace ftgc::detail
