/// \file
/// The exception for misuse, and the reports of faults.
#pragma once

#include <ftgc/detail/standard_library.h>

#include <cstdint>
#include <exception>
#include <stdexcept>
#include <string>

namespace ftgc {

/// Misuse that the caller can recover from. The message names the cause and the cure.
///
/// A bad index is one kind of misuse. Error derives from `std::out_of_range`, so that code written
/// for the standard containers still catches that.
/// \ingroup errors
class Error : public std::out_of_range {
 public:
  using std::out_of_range::out_of_range;
};

/// A fault that has no caller to throw to.
///
/// It goes to Options::on_diagnostic, or by default to stderr.
/// \ingroup errors
struct Diagnostic {
  /// What happened.
  enum class Kind : std::uint8_t {
    /// A finalizer, weak callback or listener threw. The work goes on.
    host_exception,
    /// A `traverse` threw, allocated, or reported an edge twice or as a copy. The cycle is not
    /// freed, and the message names the type.
    bad_traverse,

    /// An attached thread is reaching no safepoint, and so keeps the single lock or keeps cycles
    /// from being collected. A thread that is blocked inside ftgc causes this too. The message
    /// names the thread and the cure.
    late_thread,
    /// Tracked objects have outlived the runtime, a thread-bound object has outlived its thread, or
    /// the closure of a Function hides handles.
    leak,
    /// The collector could not get memory of its own. It gave up, with the heap intact.
    out_of_memory,
    /// Debug::check_verdicts found a fault in ftgc. That collection frees nothing.
    wrong_verdict,
    /// This is no fault, but a line of output that a Debug flag or another option asked for.
    debug,

    /// Something holds collection up, such as a suspended fiber, a blocked finalizer or an idle
    /// FinalizerThread. A misplaced scope causes this too. The work goes on, but the heap may grow.
    /// The message names the cause.
    stalled,
  };

  /// What happened.
  Kind kind = Kind::debug;
  /// A description for people.
  std::string message;
  /// What was thrown, if anything.
  std::exception_ptr exception;
};

}  // namespace ftgc
