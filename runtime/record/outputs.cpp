#include "runtime/outputs.h"

#include <ftgc/trace.h>
#include <unistd.h>

#include <cstdio>
#include <cstdlib>
#include <exception>
#include <memory>
#include <mutex>
#include <optional>
#include <system_error>
#include <utility>

#include "gc/mutator/scopes.h"
#include "gc/report/reporter.h"
#include "gc/support/immortal_instance.h"
#include "runtime/observe/profile.h"
#include "runtime/record/file_names.h"
#include "runtime/record/report_file.h"
#include "runtime/record/signal_snapshots.h"

namespace ftgc::detail {
namespace {

using record::FilePattern;

struct Patterns {
  Mode mode = Mode::stw;
  std::optional<FilePattern> trace;
  std::optional<FilePattern> report;
};

// One process's files. They outlast a runtime, so that the next adds to those that it names again.
// A child of fork leaves its parent's alone, since a thread that it lacks may hold their mutexes.
class ProcessFiles {
 public:
  explicit ProcessFiles(ProcessFiles* parents) : parents_(parents) {}

  [[nodiscard]] bool are_of_this_process() const noexcept { return process_ == getpid(); }

  void open(const Patterns& patterns) {
    const std::lock_guard lock(mutex_);
    if (const std::string name = patterns.trace ? patterns.trace->name() : "";
        name != trace_name_) {
      trace_ = name.empty() ? nullptr : std::make_shared<TraceWriter>(name);
      trace_name_ = name;
    }
    const auto last = std::exchange(report_, nullptr);
    if (!patterns.report) return;
    const std::string name = patterns.report->name();
    const auto report = std::make_shared<record::ReportFile>(
        name, patterns.mode,
        last && last->name() == name ? last->record() : std::make_shared<record::HostRecord>());
    report->open();
    report_ = report;
  }

  template <class Call>
  void tell(Call call) {
    std::unique_lock lock(mutex_);
    const std::shared_ptr<Listener> record = report_ ? report_->record() : nullptr;
    const std::shared_ptr<Listener> trace = trace_;
    lock.unlock();
    if (record) call(*record);
    if (trace) call(*trace);
  }

  void close_report() noexcept {
    if (const auto report = copy_of(report_)) report->close();
  }

  void close_trace() noexcept {
    try {
      if (const auto trace = copy_of(trace_)) trace->close();
    } catch (const std::exception&) {
      report_host_exception("writing", "the trace");
    }
  }

 private:
  template <class File>
  std::shared_ptr<File> copy_of(const std::shared_ptr<File>& file) {
    const std::lock_guard lock(mutex_);
    return file;
  }

  const pid_t process_ = getpid();
  [[maybe_unused]] ProcessFiles* const parents_;  // so that leak checkers still reach them
  std::mutex mutex_;
  std::string trace_name_;
  std::shared_ptr<TraceWriter> trace_;
  std::shared_ptr<record::ReportFile> report_;
};

constinit Atomic<ProcessFiles*> process_files;

ProcessFiles* files_of_this_process() noexcept {
  ProcessFiles* files = process_files.load();
  return files != nullptr && files->are_of_this_process() ? files : nullptr;
}

// Null unless this call made them.
ProcessFiles* make_files_of_this_process() {
  ProcessFiles* seen = process_files.load();
  if (seen != nullptr && seen->are_of_this_process()) return nullptr;
  auto files = std::make_unique<ProcessFiles>(seen);
  return process_files.compare_exchange(seen, files.get()) ? files.release() : nullptr;
}

// Many hosts exit with their runtime alive.
void close_files_at_exit() {
  if (ProcessFiles* files = files_of_this_process()) {
    files->close_report();
    files->close_trace();
  }
}

// A child of fork opens files of its own at its first event, so one that only calls exec has none.
class FileListener final : public Listener {
 public:
  explicit FileListener(Patterns patterns) : for_children_(std::move(patterns)) {
    for (auto* pattern : {&for_children_.trace, &for_children_.report}) {
      if (*pattern && !(*pattern)->differs_by_process()) pattern->reset();
    }
  }

  void on_start(const CollectionEvent& /*event*/) override { files(); }
  void on_stop(const CollectionEvent& event) override {
    files().tell([&](Listener& listener) { listener.on_stop(event); });
  }
  void on_thread_event(const ThreadEvent& event) override {
    files().tell([&](Listener& listener) { listener.on_thread_event(event); });
  }

 private:
  ProcessFiles& files() {
    if (ProcessFiles* made = make_files_of_this_process()) made->open(for_children_);
    return *process_files.load();
  }

  Patterns for_children_;
};

// From open_outputs to connect_outputs.
struct Pending {
  std::shared_ptr<Listener> listener;
  std::optional<FilePattern> snapshots;
};
Pending& pending() noexcept { return immortal_instance<Pending>(); }

struct HeapProfile {
  std::optional<FilePattern> files;
  pid_t process = 0;
};
HeapProfile& heap_profile() noexcept { return immortal_instance<HeapProfile>(); }

void prepare_heap_profile(const Options& options) {
  heap_profile() = {.files = {}, .process = getpid()};
  if (options.heap_profile.empty()) return;
  record::check_replaceable(
      heap_profile().files.emplace(options.heap_profile, options.mode).name());
}

void open_files(const Options& options) {
  Patterns patterns{.mode = options.mode, .trace = {}, .report = {}};
  if (!options.trace.empty()) patterns.trace.emplace(options.trace, options.mode);
  if (!options.report.empty()) patterns.report.emplace(options.report, options.mode);
  if (!patterns.trace && !patterns.report && files_of_this_process() == nullptr) return;
  if (patterns.trace && patterns.report && patterns.trace->name() == patterns.report->name()) {
    throw Error("ftgc: the options trace and report name the same file");
  }
  if (process_files.load() == nullptr) std::atexit(close_files_at_exit);
  make_files_of_this_process();
  process_files.load()->open(patterns);
  if (patterns.trace || patterns.report) {
    pending().listener = std::make_shared<FileListener>(std::move(patterns));
  }
}

void prepare_snapshots(const Options& options) {
  if (options.snapshot_signal == 0) {
    if (options.snapshot.empty()) return;
    throw Error("ftgc: the option snapshot needs snapshot_signal too, such as USR2");
  }
  const FilePattern& files = pending().snapshots.emplace(
      options.snapshot.empty() ? "ftgc-%p-%n.heapsnapshot" : options.snapshot, options.mode);
  record::check_replaceable(files.name());
  record::catch_snapshot_signal(options.snapshot_signal);
}

}  // namespace

void open_outputs(const Options& options) {
  const NoCancel no_cancel;
  pending() = {};
  try {
    prepare_heap_profile(options);
    prepare_snapshots(options);
    open_files(options);
  } catch (const std::system_error& error) {
    throw Error(error.what());
  }
}

void connect_outputs(Runtime& runtime) noexcept {
  Pending ready = std::exchange(pending(), {});
  if (ready.listener) {
    call_host("adding", "the listener for the trace and the report",
              [&] { runtime.add_listener(std::move(ready.listener)); });
  }
  if (ready.snapshots)
    record::begin_signal_snapshots(runtime, std::move(*ready.snapshots), heap_profile().files);
}

void close_outputs() noexcept {
  const NoCancel no_cancel;
  // A thread that exits from inside a collection can wait for no snapshot.
  if (!is_exiting_from_host_code) record::end_signal_snapshots();
  if (ProcessFiles* files = files_of_this_process()) files->close_report();
}

void write_last_outputs() noexcept {
  const auto& [files, process] = heap_profile();
  // A child of fork leaves its parent's file alone.
  if (!files || (process != getpid() && !files->differs_by_process())) return;
  const NoCancel no_cancel;
  try {
    record::replace_file(files->name(0), write_last_heap_profile);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
  }
}

}  // namespace ftgc::detail
