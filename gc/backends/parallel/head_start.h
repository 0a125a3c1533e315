// Keeps threads that make garbage equally fast in step.
//
// A thread with little to destroy after one parallel collection gets ahead, and has most of the
// work in the next, while the others wait. Destroying takes longer than making, so the gap would
// grow. A thread that reaches its limit therefore first gives back the time by which it had started
// sooner.
#pragma once

#include <cstdint>

#include "threads/system/futex.h"

namespace ftgc::detail::head_start {

// In a parallel collection's pause: so many threads will each call `note_swept`, with what this
// returns.
std::uint32_t expect_sweeps(std::uint32_t threads) noexcept;
void note_swept(std::uint32_t collection) noexcept;

// Once a parallel collection, and for no longer than `most`. It ends early if a pause is asked for.
void give_back(Clock::duration most) noexcept;

}  // namespace ftgc::detail::head_start
