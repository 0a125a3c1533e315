// The library does the measuring, since a host may have linked it statically. FTGC_OPTIONS gives it
// the mode, and has each process that starts a runtime keep a report in a folder of ours.
#include "tools/cli/pauses/program.h"

#include <absl/strings/ascii.h>
#include <absl/strings/str_join.h>
#include <absl/strings/str_replace.h>
#include <absl/strings/str_split.h>
#include <sys/wait.h>

#include <algorithm>
#include <cerrno>
#include <chrono>
#include <cstdlib>
#include <cstring>
#include <filesystem>
#include <map>
#include <optional>
#include <system_error>
#include <utility>

#include "tools/cli/pauses/process_group.h"
#include "tools/cli/report/units.h"
#include "tools/cli/text/printable.h"
#include "workloads/other_load.h"

namespace ftgc::cli {
namespace {

using namespace std::chrono_literals;
using Elapsed = std::chrono::duration<double>;

class ReportFolder {
 public:
  ReportFolder() {
    const std::filesystem::path parent = absolute(std::filesystem::temp_directory_path());
    path_ = parent / "ftgc-pauses-XXXXXX";
    if (path_.find(',') != std::string::npos) {
      throw std::runtime_error(
          "FTGC_OPTIONS cannot name a folder with a comma; set another TMPDIR");
    }
    if (mkdtemp(path_.data()) != nullptr) return;
    const int error = errno;
    throw std::system_error(error, std::generic_category(), "cannot write in " + parent.string());
  }
  ~ReportFolder() {
    std::error_code unknown;
    std::filesystem::remove_all(path_, unknown);
  }
  ReportFolder(const ReportFolder&) = delete;
  ReportFolder& operator=(const ReportFolder&) = delete;

  [[nodiscard]] std::string pattern() const {
    return absl::StrReplaceAll(path_, {{"%", "%%"}}) + "/%p.json";
  }

  // Each report, and when it was last written.
  [[nodiscard]] std::map<std::string, std::filesystem::file_time_type> files() const {
    std::map<std::string, std::filesystem::file_time_type> found;
    for (const auto& entry : std::filesystem::directory_iterator(path_)) {
      if (entry.path().extension() == ".json") found[entry.path()] = entry.last_write_time();
    }
    return found;
  }

  // That of the process that paused for longest in all.
  [[nodiscard]] std::optional<Report> busiest() const {
    std::optional<Report> found;
    const auto paused = [](const Report& report) { return report.results.front().pause_us.total; };
    const auto all = files();
    for (const auto& [file, time] : all) {
      Report report = read_report(file);
      report.results.front().processes = all.size();
      if (!found || paused(report) > paused(*found)) found = std::move(report);
    }
    return found;
  }

 private:
  std::string path_;
};

std::vector<std::string> variables_for(Mode mode, const ReportFolder& folder) {
  const char* own = std::getenv("FTGC_OPTIONS");
  // Of two settings with one name, the last wins.
  return {"FTGC_OPTIONS=" + (own != nullptr ? own + std::string(",") : "") +
              "mode=" + std::string(to_string(mode)) + ",report=" + folder.pattern(),
          "FTGC_PAUSES=1"};
}

// Until the command has ended, `time` has passed, or `is_over`.
template <class Test>
void await_program(ProcessGroup& group, Elapsed time, const Progress& progress, Test is_over) {
  const auto start = std::chrono::steady_clock::now();
  for (Elapsed left = time; !group.status() && left > 0s && !is_over();
       left = time - (std::chrono::steady_clock::now() - start)) {
    group.wait(std::chrono::ceil<std::chrono::milliseconds>(std::min<Elapsed>(left, 100ms)));
    progress.update();
  }
}

[[noreturn]] void fail_program(const Plan& plan, const ProcessGroup& group, std::string fault) {
  constexpr std::size_t kMostLines = 5;
  const std::vector<std::string> lines =
      absl::StrSplit(group.last_words(), '\n', absl::SkipWhitespace());
  fault = printable(plan.command.front() + " " + fault);
  if (!lines.empty() && !plan.shows_output) {
    fault += ". Its standard error ended with:";
    for (const std::string& line : std::span(lines).last(std::min(lines.size(), kMostLines))) {
      fault += "\n  " + printable(line);
    }
  }
  throw ProgramFailure(fault);
}

std::string fault_in_status(int status) {
  if (WIFSIGNALED(status))
    return std::string("was ended by a signal: ") + strsignal(WTERMSIG(status));
  return "failed with exit status " + std::to_string(WEXITSTATUS(status));
}

std::string why_no_report(const Plan& plan, const ProcessGroup& group, bool was_stopped) {
  if (group.last_words().find("ftgc: this host ignores FTGC_OPTIONS") != std::string::npos) {
    return "ignores the environment, so its mode cannot be chosen. Leave read_environment on, and "
           "in C leave out FTGC_OPTION_IGNORE_ENVIRONMENT";
  }
  return "never started a runtime" +
         (was_stopped ? " in " + seconds_text(plan.settings.seconds) : "") +
         ", or FTGC_OPTIONS did not reach it, as with sudo, env -i or a set-user-ID program";
}

}  // namespace

Report run_program(const Plan& plan, Mode mode, const Progress& progress) {
  const ReportFolder folder;
  const workloads::OtherLoad others;
  const auto start = std::chrono::steady_clock::now();
  ProcessGroup group(plan.command, variables_for(mode, folder), plan.shows_output);
  const Elapsed limit = plan.settings.seconds > 0 ? Elapsed(plan.settings.seconds) : Elapsed::max();
  await_program(group, limit, progress, [] { return false; });
  if (const auto stale = folder.files(); !stale.empty()) {
    // A runtime rewrites its report at least every second, and the next one covers the whole time.
    await_program(group, 2s, progress, [&] { return folder.files() != stale; });
  }
  const Elapsed elapsed = std::chrono::steady_clock::now() - start;
  const std::optional<int> status = group.status();
  // Before the others are stopped, so that the way in which a server ends does not count.
  std::optional<Report> report = folder.busiest();
  group.stop();

  if (status.value_or(0) != 0) fail_program(plan, group, fault_in_status(status.value_or(0)));
  if (!report) fail_program(plan, group, why_no_report(plan, group, !status));
  Result& result = report->results.front();
  if (result.mode != to_string(mode)) {
    fail_program(plan, group, "changes FTGC_OPTIONS, and so ran in " + result.mode);
  }
  result.was_stopped = !status;
  if (status) result.seconds = elapsed.count();
  result.other_load = others.share();
  result.distorted = result.other_load >= workloads::kDistortingLoad;
  return std::move(*report);
}

std::string command_line(const std::vector<std::string>& words) {
  return absl::StrJoin(words, " ", [](std::string* line, const std::string& word) {
    const bool is_plain = !word.empty() && std::ranges::all_of(word, [](char letter) {
      return absl::ascii_isalnum(static_cast<unsigned char>(letter)) ||
             std::strchr("%+,-./:=@_", letter) != nullptr;
    });
    *line += is_plain ? word : "'" + absl::StrReplaceAll(word, {{"'", "'\\''"}}) + "'";
  });
}

}  // namespace ftgc::cli
