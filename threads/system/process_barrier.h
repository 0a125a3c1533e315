// A memory barrier on every thread of the process, which spares the inline paths one of their own.
// It sends no signal, and does not disturb a thread that is asleep.
#pragma once

namespace ftgc::detail {

// Before the other two, and again in the child of a fork.
void open_process_barrier() noexcept;

// If it is false, as in some sandboxes, each thread must use barriers of its own.
bool has_process_barrier() noexcept;

// What another thread did before its part of the barrier is visible on return, and what it does
// afterwards sees all that came before the call. It does nothing if there never was such a barrier.
void process_barrier() noexcept;

}  // namespace ftgc::detail
