// The trace is the format's array form, whose closing bracket is optional: a file that a crash or
// a full disk cut short still opens. Times are microseconds of the steady clock.
#include <ftgc/trace.h>

#include <absl/strings/str_cat.h>
#include <pthread.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>
#include <exception>
#include <mutex>
#include <optional>
#include <system_error>
#include <utility>

#include "runtime/observe/output_file.h"
#include "runtime/observe/quote.h"
#include "threads/system/this_thread.h"

namespace ftgc {
namespace {

using detail::json_string;

// Exact to the nanosecond: rounding could make a slice stick out of the one around it.
std::string in_microseconds(std::chrono::nanoseconds time) {
  const std::int64_t count = std::max<std::int64_t>(time.count(), 0);
  return absl::StrCat(count / 1000, ".", absl::Dec(count % 1000, absl::kZeroPad3));
}

struct NamedThread {
  std::uint64_t id = 0;
  std::array<char, 16> name{};

  bool operator==(const NamedThread&) const = default;
};

// Formats records for one thread's track. Each starts with the comma that ends the one before.
class Records {
 public:
  Records(pid_t process, std::uint64_t thread) : process_(process), thread_(thread) {}

  void name(const char* what, std::string_view name) {
    add('M', what, R"("args":{"name":)" + json_string(name) + "}");
  }
  void slice(const char* category, std::string_view name, TimePoint start, TimePoint end,
             const std::string& arguments = {}) {
    add('X', name,
        absl::StrCat(R"("cat":")", category, R"(","ts":)",
                     in_microseconds(start.time_since_epoch()), R"(,"dur":)",
                     in_microseconds(end - start), R"(,"args":{)", arguments, "}"));
  }
  void heap_size(TimePoint time, std::size_t bytes) {
    add('C', "heap",
        absl::StrCat(R"("ts":)", in_microseconds(time.time_since_epoch()), R"(,"args":{"bytes":)",
                     bytes, "}"));
  }

  [[nodiscard]] std::uint64_t thread() const { return thread_; }
  [[nodiscard]] std::string_view text() const { return text_; }

 private:
  void add(char kind, std::string_view name, const std::string& rest) {
    absl::StrAppend(&text_, ",\n{\"ph\":\"", absl::string_view(&kind, 1), R"(","name":)",
                    json_string(name), R"(,"pid":)", process_, R"(,"tid":)", thread_, ",", rest,
                    "}");
  }

  pid_t process_;
  std::uint64_t thread_;
  std::string text_;
};

}  // namespace

// The file that threads share. Its mutex is never held across a safepoint, so an attached thread
// may wait for it.
class TraceWriter::Output {
 public:
  explicit Output(const std::string& name) : file_(name) {
    Records first = records(static_cast<std::uint64_t>(process_));
    first.name("process_name", program_invocation_short_name);
    file_.write(std::string("[").append(first.text().substr(1)));
  }

  [[nodiscard]] Records records(std::uint64_t thread) const { return {process_, thread}; }

  void append(Records& records) {
    if (in_child()) return;
    const std::lock_guard lock(mutex_);
    if (closed_ || failure_) return;
    name_thread(records);
    remember_failure([&] { file_.write(records.text()); });
  }

  void close() {
    if (in_child()) return;
    const std::lock_guard lock(mutex_);
    if (failure_) throw *failure_;
    if (std::exchange(closed_, true)) return;
    remember_failure([&] {
      file_.write("\n]\n");
      file_.close();
    });
  }

  // For the destructor alone, so it takes no lock.
  [[nodiscard]] bool has_failed() const { return failure_.has_value(); }

 private:
  // Asked before locking: in a child, a thread that no longer exists may hold the mutex.
  [[nodiscard]] bool in_child() const { return getpid() != process_; }

  // At every event, since a thread may take its name after its first, which can come from Attach.
  void name_thread(Records& records) {
    const std::uint64_t id = records.thread();
    NamedThread thread{.id = id};
    if (std::cmp_not_equal(id, detail::system_thread_id())) return;
    if (!detail::read_name_of_this_thread(thread.name)) return;
    if (std::exchange(named_threads_[id % named_threads_.size()], thread) == thread) return;
    records.name("thread_name", thread.name.data());
  }

  template <class Action>
  void remember_failure(Action action) {
    try {
      action();
    } catch (const std::system_error& error) {
      failure_ = error;
      throw;
    }
  }

  const pid_t process_ = getpid();
  std::mutex mutex_;
  detail::OutputFile file_;
  // A cache, so that memory stays fixed as threads come and go. Naming one twice does no harm.
  std::array<NamedThread, 512> named_threads_{};
  std::optional<std::system_error> failure_;
  bool closed_ = false;
};

TraceWriter::TraceWriter(const std::string& file) : output_(std::make_unique<Output>(file)) {}

TraceWriter::~TraceWriter() {
  if (output_->has_failed()) return;  // the call that met the failure threw it
  try {
    close();
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
}

void TraceWriter::close() { output_->close(); }

void TraceWriter::on_stop(const CollectionEvent& event) {
  Records records = output_->records(event.thread);
  // Outer slices come first, which decides between two that start and end together.
  records.slice(
      "collection", std::string(to_string(event.kind)) + " collection", event.start, event.end,
      absl::StrCat(R"("reason":)", json_string(to_string(event.reason)), R"(,"generation":)",
                   event.generation, R"(,"examined":)", event.examined, R"(,"collected":)",
                   event.collected, R"(,"uncollectable":)", event.uncollectable));
  for (const Pause& pause : event.pauses) {
    records.slice("pause", "pause", pause.requested, pause.resumed);
    records.slice("pause", "time to safepoint", pause.requested, pause.stopped);
  }
  for (const PhaseTime& phase : event.phases) {
    records.slice("phase", to_string(phase.phase), phase.start, phase.end);
  }
  records.heap_size(event.start, event.heap_bytes_before);
  records.heap_size(event.end, event.heap_bytes_after);
  output_->append(records);
}

void TraceWriter::on_thread_event(const ThreadEvent& event) {
  Records records = output_->records(event.thread);
  records.slice("thread", to_string(event.kind), event.start, event.end);
  output_->append(records);
}

}  // namespace ftgc
