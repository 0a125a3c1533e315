#pragma once

#include <ftgc/detail/standard_library.h>

#include <cstdint>
#include <exception>
#include <stdexcept>
#include <string>

namespace ftgc {

// Misuse that the caller can recover from. The message names the cause and the cure.
//
// A bad index is one kind. Programs catch that both as this and as the standard containers' error,
// and a class with those as two bases would be no std::exception.
class Error : public std::out_of_range {
 public:
  using std::out_of_range::out_of_range;
};

// Something the runtime must report and has no caller to throw to.
struct Diagnostic {
  enum class Kind : std::uint8_t {
    host_exception,  // a finalizer, weak callback or listener threw
    bad_traverse,    // a traverse threw, allocated, or reported an edge that it does not hold
    late_thread,     // a thread keeps the single lock, or keeps cycles from being collected
    leak,            // objects outlive the runtime or their thread, or a closure hides handles
    out_of_memory,   // a collection gave up, with the heap intact
    wrong_verdict,   // Debug::check_verdicts failed: a fault in ftgc
    debug,           // a line that a Debug flag asked for
    stalled,         // a fiber or a FinalizerThread holds collection up, or a scope is misplaced
  };

  Kind kind = Kind::debug;
  std::string message;
  std::exception_ptr exception;  // what was thrown, if anything
};

}  // namespace ftgc
