#pragma once

#include <ftgc/events.h>

#include <memory>
#include <string>

namespace ftgc {

// Writes what it hears to a file in the Chrome trace-event format, which Perfetto opens.
//
//   auto trace = std::make_shared<ftgc::TraceWriter>("gc.json");
//   runtime.add_listener(trace);
//
// Each event is written as it ends, so memory does not grow and a crash loses none. If a write
// fails, that call throws, which makes a Diagnostic, and the trace stops there. A child of fork
// writes nothing to its parent's trace.
class TraceWriter final : public Listener {
 public:
  // Creates or empties the file. Throws std::system_error.
  explicit TraceWriter(const std::string& file);
  // Closes the file. An error that nothing has reported goes to stderr.
  ~TraceWriter() override;
  TraceWriter(const TraceWriter&) = delete;
  TraceWriter& operator=(const TraceWriter&) = delete;

  // Ends the file, on any thread; later events are ignored. Throws std::system_error if any write
  // has failed.
  void close();

  void on_stop(const CollectionEvent& event) override;
  void on_thread_event(const ThreadEvent& event) override;

 private:
  class Output;
  std::unique_ptr<Output> output_;
};

}  // namespace ftgc
