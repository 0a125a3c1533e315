#include "tools/cli/report/figures.h"

#include <ftgc/events.h>

#include <algorithm>
#include <cstddef>
#include <functional>
#include <map>
#include <utility>

#include "tools/cli/report/units.h"
#include "tools/cli/report/verdict.h"
#include "tools/cli/text/printable.h"

namespace ftgc::cli {
namespace {

class Rows {
 public:
  explicit Rows(Comparison comparison) : comparison_(comparison) {}

  template <class Cell>
  void add(const std::string& label, const char* detail, Cell cell) {
    Row& row = rows_.emplace_back(Row{label, detail, {}});
    for (const Result& result : comparison_) row.cells.push_back(cell(result));
  }
  void add_count(const char* label, std::uint64_t Result::* count) {
    add(label, "", [&](const Result& result) { return count_text(result.*count); });
  }
  void add_bytes(const char* label, std::uint64_t Result::* bytes) {
    add(label, "",
        [&](const Result& result) { return bytes_text(static_cast<double>(result.*bytes)); });
  }
  void add_times(const char* label, Distribution Result::* times) {
    const auto add_one = [&](const char* name, const char* detail, double Distribution::* figure) {
      add(name, detail, [&](const Result& result) {
        return (result.*times).count == 0 ? "-" : duration_text(result.*times.*figure);
      });
    };
    add_one(label, "p50", &Distribution::p50);
    add_one("", "p99", &Distribution::p99);
    // Requests outnumber pauses, so a long pause shows only further out.
    if (times == &Result::stall_us) add_one("", "p99.9", &Distribution::p999);
    add_one("", "max", &Distribution::max);
  }

  void add_full_collections() {
    const auto is_known = [](const Result& result) { return result.full_collections.has_value(); };
    if (!std::ranges::all_of(comparison_, is_known)) return;
    add("full collections", "",
        [](const Result& result) { return count_text(result.full_collections.value_or(0)); });
    add("worst pause", "", [](const Result& result) {
      return (result.pauses == 0 ? "-" : duration_text(result.pause_us.max)) +
             (result.saw_no_full_collection() ? "*" : "");
    });
  }
  void add_lost_time() {
    constexpr std::size_t kMostRows = 8;
    const auto text = [](double time) { return time > 0 ? duration_text(time) : "-"; };
    add("time lost", "all", [&](const Result& result) { return text(result.stall_us.total); });
    std::vector<Activity> threads = lost_time(comparison_);
    threads.resize(std::min(threads.size(), kMostRows));
    for (const Activity& thread : threads) {
      auto time = thread.times.begin();
      add("  " + printable(thread.name), "", [&](const Result&) { return text(*time++); });
    }
  }

  std::vector<Row> take() { return std::move(rows_); }

 private:
  Comparison comparison_;
  std::vector<Row> rows_;
};

Activity activity(std::string name, Comparison comparison,
                  std::map<std::string, double> Result::* times, std::string_view key) {
  Activity found{std::move(name), {}};
  for (const Result& result : comparison) {
    const auto time = (result.*times).find(std::string(key));
    found.times.push_back(time != (result.*times).end() ? time->second : 0);
  }
  return found;
}

Activity thread_activity(const char* name, Comparison comparison, ThreadEvent::Kind kind) {
  return activity(name, comparison, &Result::thread_us, to_string(kind));
}

// The spaces that bring UTF-8 text up to `width` columns.
std::string padding(const std::string& text, std::size_t width) {
  const auto columns = static_cast<std::size_t>(
      std::ranges::count_if(text, [](char byte) { return (byte & 0xC0) != 0x80; }));
  std::string spaces(width - std::min(width, columns), ' ');
  return spaces;
}

std::string line_of(const Row& row, Comparison comparison) {
  std::string line = row.label + padding(row.label, 18) + row.detail;
  line += padding(line, 23);
  for (std::size_t column = 0; column < row.cells.size(); ++column) {
    const std::size_t width = std::max<std::size_t>(comparison[column].mode.size(), 10);
    line += "  " + padding(row.cells[column], width) + row.cells[column];
  }
  return line + "\n";
}

std::string wrapped(std::string text) {
  constexpr std::size_t kColumns = 80;
  for (std::size_t start = 0; text.size() - start > kColumns;) {
    const std::size_t space = text.rfind(' ', start + kColumns);
    if (space == std::string::npos || space < start) break;
    text[space] = '\n';
    start = space + 1;
  }
  return text + "\n";
}

std::string comparison_text(Comparison comparison, const Settings& settings) {
  Row heading;
  for (const Result& result : comparison) heading.cells.push_back(result.mode);
  std::string text = printable(describe(settings, comparison)) + "\n\n";
  text += line_of(heading, comparison);
  for (const Row& row : figures_of(comparison, settings)) text += line_of(row, comparison);
  if (const std::string note = footnote_of(comparison); !note.empty()) text += note + "\n";
  text += "\n";
  for (const std::string& sentence : verdict(comparison, settings)) text += wrapped(sentence);
  return text;
}

}  // namespace

std::string describe(const Settings& settings, Comparison comparison) {
  if (settings.is_of_program()) {
    return settings.command + (settings.seconds > 0
                                   ? ", for up to " + seconds_text(settings.seconds) + " a mode"
                                   : "");
  }
  std::string text = comparison.front().workload + ", " +
                     counted(comparison.front().live_objects, "live object") + ", " +
                     counted(comparison.front().threads, "thread") + ", ";
  if (settings.rate > 0) text += rounded(settings.rate) + " requests a second, ";
  return text + seconds_text(settings.seconds) + " a mode";
}

std::vector<Row> figures_of(Comparison comparison, const Settings& settings) {
  Rows rows(comparison);
  rows.add_count("collections", &Result::collections);
  if (std::ranges::any_of(comparison, [](const Result& r) { return r.backstops != 0; })) {
    rows.add_count("backstops", &Result::backstops);
  }
  rows.add_count("pauses", &Result::pauses);
  rows.add_full_collections();
  rows.add_times("first pause", &Result::first_pause_us);
  rows.add_times("second pause", &Result::second_pause_us);
  if (std::ranges::any_of(comparison, [](const Result& r) { return r.handshake_us.count != 0; })) {
    rows.add_times("handshake", &Result::handshake_us);
  }
  rows.add_times("time to safepoint", &Result::safepoint_us);
  rows.add_times("stall", &Result::stall_us);
  if (settings.rate > 0) rows.add_count("requests missed", &Result::requests_missed);
  if (settings.is_of_program()) {
    rows.add_lost_time();
    rows.add("run time", "", [](const Result& r) { return duration_text(r.seconds * 1e6); });
  } else {
    rows.add("throughput", "nodes", [](const Result& r) { return speed_text(r.nodes_per_second); });
    rows.add_bytes("live heap", &Result::live_bytes);
  }
  rows.add_bytes("peak memory", &Result::peak_rss_bytes);
  if (std::ranges::any_of(comparison, &Result::distorted)) {
    rows.add("other load", "", [](const Result& r) { return share_text(r.other_load); });
  }
  return rows.take();
}

std::string footnote_of(Comparison comparison) {
  const bool is_needed = std::ranges::any_of(comparison, &Result::saw_no_full_collection);
  return is_needed ? "* This run saw no full collection." : "";
}

// Ids differ from run to run, so threads of one name are matched by how much they lost.
std::vector<Activity> lost_time(Comparison comparison) {
  std::map<std::pair<std::string, std::size_t>, std::vector<double>> times;
  for (std::size_t mode = 0; mode < comparison.size(); ++mode) {
    std::vector<ThreadLoss> losses = comparison[mode].thread_losses;
    std::ranges::sort(losses, std::greater(), &ThreadLoss::lost_us);
    std::map<std::string, std::size_t> seen;
    for (const ThreadLoss& loss : losses) {
      const auto thread = times.try_emplace({loss.name, ++seen[loss.name]}, comparison.size());
      thread.first->second[mode] = loss.lost_us;
    }
  }
  std::vector<Activity> threads;
  for (const auto& [key, each] : times) {
    const auto& [name, number] = key;
    threads.push_back({times.contains({name, 2}) ? name + " " + count_text(number) : name, each});
  }
  std::ranges::sort(threads, {}, [](const Activity& thread) {
    return std::pair(-std::ranges::max(thread.times), thread.name);
  });
  return threads;
}

std::vector<Activity> collector_work(Comparison comparison) {
  std::vector<Activity> work;
  for (int phase = 0; phase <= static_cast<int>(Phase::destroy); ++phase) {
    const std::string_view name = to_string(static_cast<Phase>(phase));
    work.push_back(activity(std::string(name), comparison, &Result::phase_us, name));
  }
  work.push_back(thread_activity("destroy in slices", comparison, ThreadEvent::Kind::destroy));
  work.push_back(thread_activity("concurrent scan", comparison, ThreadEvent::Kind::scan));
  return work;
}

std::vector<Activity> waits(Comparison comparison) {
  return {thread_activity("stopped at a safepoint", comparison, ThreadEvent::Kind::paused),
          thread_activity("waiting for the lock", comparison, ThreadEvent::Kind::lock_wait),
          thread_activity("waiting for the collector", comparison, ThreadEvent::Kind::throttled)};
}

std::string terminal_text(const Report& report) {
  std::string text;
  if (!report.settings.heap.empty()) text += "heap of " + printable(report.settings.heap) + "\n";
  for (const Sweep sweep : sweeps_of(report)) {
    for (const Comparison comparison : comparisons_of(sweep)) {
      if (comparison.data() != report.results.data()) text += "\n";
      text += comparison_text(comparison, report.settings);
    }
  }
  for (const std::string& caveat : caveats(report)) text += wrapped("Note: " + printable(caveat));
  return text;
}

}  // namespace ftgc::cli
