#pragma once

#include <ftgc/events.h>
#include <ftgc/options.h>

#include <cstddef>
#include <cstdint>
#include <mutex>
#include <string>

#include "runtime/record/lost_time.h"
#include "runtime/record/machine.h"
#include "runtime/record/pause_history.h"
#include "runtime/record/pause_recorder.h"

namespace ftgc::detail::record {

// What a host's collections have cost it since this was made, in bounded memory. Those of a
// shutdown hold up no work, and are left out.
class HostRecord final : public Listener {
 public:
  HostRecord();

  void on_stop(const CollectionEvent& event) override;
  void on_thread_event(const ThreadEvent& event) override;

  [[nodiscard]] TimePoint start() const { return start_; }
  // A report in format version 1. Any thread may ask, with or without a runtime.
  [[nodiscard]] std::string json(Mode mode) const;

 private:
  void note_loss(std::uint64_t thread, TimePoint start, TimePoint end);

  const Machine machine_;
  const std::string options_;
  const std::uint64_t earlier_full_collections_;
  const TimePoint start_;
  PauseRecorder pauses_;
  PauseHistory history_;
  mutable std::mutex mutex_;  // never held across a safepoint, so attached threads may wait on it
  LostTime lost_;
};

}  // namespace ftgc::detail::record
