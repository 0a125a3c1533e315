// Checks of ftgc's own invariants. A release build compiles them, so that they stay valid, but
// evaluates none.
#pragma once

#include <cstdio>
#include <cstdlib>

namespace ftgc::detail {

#if !defined(NDEBUG) || defined(FTGC_TEST_HOOKS)
inline constexpr bool kChecksAssertions = true;
#else
inline constexpr bool kChecksAssertions = false;
#endif

[[noreturn, gnu::cold]] inline void fail_assertion(const char* rule, const char* condition,
                                                   const char* file, int line) noexcept {
  std::fprintf(stderr, "ftgc: fatal: assertion failed: %s: %s, at %s:%d\n", rule, condition, file,
               line);
  std::abort();
}

}  // namespace ftgc::detail

// `rule` names the invariant or the precondition that `condition` expresses.
#define FTGC_ASSERT(condition, rule)                 \
  (!::ftgc::detail::kChecksAssertions || (condition) \
       ? void()                                      \
       : ::ftgc::detail::fail_assertion(rule, #condition, __FILE__, __LINE__))
