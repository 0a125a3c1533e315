#pragma once

#include <ftgc/events.h>
#include <ftgc/options.h>

#include <condition_variable>
#include <memory>
#include <mutex>
#include <string>

#include "runtime/record/host_record.h"

namespace ftgc::detail::record {

// Keeps a file up to date with a record. A thread of its own rewrites the file now and then, so a
// process that is killed leaves a report too, and the host needs no signal handler of ours.
class ReportFile : public std::enable_shared_from_this<ReportFile> {
 public:
  ReportFile(std::string name, Mode mode, std::shared_ptr<HostRecord> record)
      : name_(std::move(name)), mode_(mode), record_(std::move(record)) {}

  // Writes the file, and starts the thread. Throws if it cannot do both.
  void open();
  // Writes it for the last time, and lets the thread end.
  void close() noexcept;

  [[nodiscard]] const std::string& name() const { return name_; }
  [[nodiscard]] const std::shared_ptr<HostRecord>& record() const { return record_; }

 private:
  void write() const;
  void keep_writing() noexcept;
  // Unlocks to tell the host of a failure, unless the last write failed too.
  void try_to_write(std::unique_lock<std::mutex>& lock) noexcept;

  const std::string name_;
  const Mode mode_;
  const std::shared_ptr<HostRecord> record_;
  std::mutex mutex_;  // held while writing, so that an older report never replaces a newer one
  std::condition_variable closed_;
  bool is_closed_ = false;
  bool is_failing_ = false;
};

}  // namespace ftgc::detail::record
