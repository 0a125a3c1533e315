#pragma once

#include <cstdint>
#include <exception>
#include <stdexcept>
#include <string>

namespace ftgc {

// Misuse that the caller can recover from. The message names the cause and the cure.
class Error : public std::logic_error {
 public:
  using std::logic_error::logic_error;
};

// Something the runtime must report and has no caller to throw to.
struct Diagnostic {
  enum class Kind : std::uint8_t {
    host_exception,  // a finalizer, weak callback or listener threw
    bad_traverse,    // a traverse threw, allocated, or reported an edge that it does not hold
    late_thread,     // a thread keeps the single lock, or keeps cycles from being collected
    leak,            // tracked objects outlive the runtime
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
