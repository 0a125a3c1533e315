/// \file
/// Traces of collections and pauses.
#pragma once

#include <ftgc/events.h>

#include <memory>
#include <string>

namespace ftgc {

/// A Listener that writes a trace of collections and pauses, which Perfetto opens.
///
/// ```cpp
/// auto trace = std::make_shared<ftgc::TraceWriter>("gc.json");
/// runtime.add_listener(trace);
/// ```
///
/// The file is in the Chrome trace-event format. Each event is written as it ends, so memory does
/// not grow, and a crash loses none.
///
/// If a write fails, the trace stops there, and a `host_exception` Diagnostic gives the cause. A
/// child of `fork` writes nothing to its parent's trace.
/// \ingroup observing
class TraceWriter final : public Listener {
 public:
  /// Creates the file, or empties it.
  /// \throws std::system_error if it cannot.
  explicit TraceWriter(const std::string& file);
  /// Closes the file. An error that nothing has reported yet goes to stderr.
  ~TraceWriter() override;

  ///@{

  /// It cannot be copied or moved.
  TraceWriter(const TraceWriter&) = delete;
  TraceWriter& operator=(const TraceWriter&) = delete;
  ///@}

  /// Ends the file. Any thread may call it, and later events are ignored.
  /// \throws std::system_error if any write has failed.
  void close();

  /// Writes a collection, with its pauses and phases. The runtime calls it.
  void on_stop(const CollectionEvent& event) override;
  /// Writes the time that one thread gave to the runtime. The runtime calls it.
  void on_thread_event(const ThreadEvent& event) override;

 private:
  class Output;
  std::unique_ptr<Output> output_;
};

}  // namespace ftgc
