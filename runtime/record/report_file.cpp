#include "runtime/record/report_file.h"

#include <algorithm>
#include <chrono>
#include <exception>
#include <thread>
#include <utility>

#include "gc/report/reporter.h"
#include "runtime/observe/output_file.h"
#include "runtime/record/file_names.h"
#include "threads/system/signals.h"
#include "threads/system/this_thread.h"

namespace ftgc::detail::record {

void ReportFile::open() {
  write();
  const SignalsBlocked blocked;
  // Nothing joins it, since the host's diagnostic hook may end the runtime from this very thread.
  std::thread([self = shared_from_this()] { self->keep_writing(); }).detach();
}

void ReportFile::close() noexcept {
  std::unique_lock lock(mutex_);
  if (std::exchange(is_closed_, true)) return;
  closed_.notify_one();
  try_to_write(lock);
}

void ReportFile::write() const {
  const std::string text = record_->json(mode_);
  replace_file(name_, [&](const std::string& part) {
    OutputFile file(part);
    file.write(text);
    file.close();
  });
}

void ReportFile::keep_writing() noexcept {
  using namespace std::chrono_literals;
  name_this_thread("ftgc-report");
  for (;;) {
    // A killed process loses at most a sixteenth of a long run, and writing costs it little.
    const auto interval =
        std::clamp<Clock::duration>((Clock::now() - record_->start()) / 16, 100ms, 1s);
    std::unique_lock lock(mutex_);
    if (closed_.wait_for(lock, interval, [this] { return is_closed_; })) return;
    try_to_write(lock);
  }
}

void ReportFile::try_to_write(std::unique_lock<std::mutex>& lock) noexcept {
  try {
    write();
    is_failing_ = false;
  } catch (const std::exception&) {
    if (std::exchange(is_failing_, true)) return;
    lock.unlock();
    report_host_exception("writing", "the report");
  }
}

}  // namespace ftgc::detail::record
