// Seeded yields and naps at the runtime's delicate points, so that a few cores see the
// interleavings of many.
#pragma once

#include <cstdint>

#include "stress/random.h"

namespace ftgc::stress {

// Whether the library was built with its yield points.
#ifdef FTGC_TEST_HOOKS
inline constexpr bool kHasYieldPoints = true;
#else
inline constexpr bool kHasYieldPoints = false;
#endif

// Yields happen while one of these lives.
class Yields {
 public:
  explicit Yields(std::uint64_t seed);
  ~Yields();
  Yields(const Yields&) = delete;
  Yields& operator=(const Yields&) = delete;
};

// A yield point. The scenarios have some of their own.
void maybe_yield(const char* point);

// Steps of the library that a host cannot see, each known by a yield point inside it.
enum class Step : std::uint8_t {
  scan_among_roots,
  scan_between_copies,
  scan_assist,
  validation_read,
  validation_spoiled,
  validation_confirmed,
  validated_garbage_slice,
  validation_recount,
  sweep_inside_span,
  parallel_go,
  parallel_take,
  parallel_test,
  parallel_wake,
  parallel_destroy,
  take_back_loan,
  candidate_roots_found_garbage,
  scan_found_garbage,
  evicted,
  gave_up,
  delegated,
  claim,
  found_dead,
  owner_retain,
  make_hot,
  table_count,
  last_anchor,
  readers_excluded,
  readers_unfenced,
  sweep_helped,
  sole_reference,
  weak_without_lock,
};
// Since the latest Yields began. Always 0 without kHasYieldPoints.
std::uint64_t runs_of(Step step);
// Stats::scan_collected also counts what decrement barriers find, and only a yield point tells the
// two apart.
inline bool scan_may_have_found_garbage() {
  return !kHasYieldPoints || runs_of(Step::scan_found_garbage) != 0;
}

// For code that the runtime calls, on threads that may be its own.
Random& thread_random();
void seed_this_thread(std::uint64_t seed);

}  // namespace ftgc::stress
