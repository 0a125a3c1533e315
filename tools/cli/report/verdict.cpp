#include "tools/cli/report/verdict.h"

#include <algorithm>
#include <functional>

#include "tools/cli/report/units.h"

namespace ftgc::cli {
namespace {

// One run cannot tell apart figures that are closer than this.
constexpr double kTie = 1.1;

struct Contest {
  const char* figure;
  const char* best;
  double (*value)(const Result&);
  std::string (*text)(double);
  bool more_is_better = false;
  bool needs_full_collection = false;
};
constexpr Contest kStall{"worst stall", "shortest", [](const Result& r) { return r.stall_us.max; },
                         duration_text, false,      true};
constexpr Contest kPause{"worst pause", "shortest", [](const Result& r) { return r.pause_us.max; },
                         duration_text, false,      true};
constexpr Contest kSpeed{"throughput", "highest",
                         [](const Result& r) { return r.nodes_per_second; }, speed_text, true};
constexpr Contest kRunTime{"run time", "shortest", [](const Result& r) { return r.seconds * 1e6; },
                           duration_text};
constexpr Contest kMemory{"peak memory", "lowest",
                          [](const Result& r) { return static_cast<double>(r.peak_rss_bytes); },
                          bytes_text};

using Entrants = std::vector<const Result*>;

template <class Test>
Entrants those(Comparison comparison, Test test) {
  Entrants entrants;
  for (const Result& result : comparison) {
    if (test(result)) entrants.push_back(&result);
  }
  return entrants;
}

std::string names(const Entrants& entrants) {
  std::vector<std::string> modes(entrants.size());
  std::ranges::transform(entrants, modes.begin(), &Result::mode);
  return listed(modes);
}

std::string judge(const Contest& contest, Comparison comparison) {
  const auto [least, most] = std::ranges::minmax_element(comparison, {}, contest.value);
  const Result& best = contest.more_is_better ? *most : *least;
  const Result& worst = contest.more_is_better ? *least : *most;
  const double record = contest.value(best);
  const Entrants winners = those(comparison, [&](const Result& result) {
    const double value = contest.value(result);
    return std::max(value, record) <= kTie * std::min(value, record);
  });

  const std::string figure = contest.figure;
  if (comparison.size() == 1) {
    return "The " + figure + " of " + best.mode + " was " + contest.text(record) + ".";
  }
  if (winners.size() == comparison.size()) {
    return "Every mode had about the same " + figure + ": " + contest.text(record) + ".";
  }
  std::vector<std::string> modes;
  for (const Result* winner : winners) {
    const bool is_untried = contest.needs_full_collection && winner->saw_no_full_collection();
    modes.push_back(winner->mode + (is_untried ? " (with no full collection)" : ""));
  }
  return listed(modes) + " had the " + contest.best + " " + figure + ": " +
         (winners.size() > 1 ? "about " : "") + contest.text(record) + ", against " +
         contest.text(contest.value(worst)) + " in " + worst.mode + ".";
}

std::string warn_of_partial(const Entrants& partial) {
  const bool is_one = partial.size() == 1;
  std::vector<std::string> worst;
  for (const Result* result : partial) worst.push_back(duration_text(result->pause_us.max));
  return names(partial) + " saw no full collection, so " +
         (is_one ? "its worst pause of " : "their worst pauses of ") + listed(worst) +
         " may be far below what a longer run would meet.";
}

// The run time of a server is whatever --seconds said.
std::string judge_run_time(Comparison comparison) {
  const Entrants stopped = those(comparison, std::mem_fn(&Result::was_stopped));
  if (stopped.empty()) return judge(kRunTime, comparison);
  return "--seconds ended the program in " +
         (stopped.size() == comparison.size() && stopped.size() > 1 ? "every mode"
                                                                    : names(stopped)) +
         ", so its run time says nothing.";
}

// At a fixed rate, throughput says only whether a mode kept up.
std::string judge_rate(Comparison comparison, const Settings& settings) {
  const Entrants late = those(comparison, [&](const Result& result) {
    return result.requests_missed != 0 || result.seconds > kTie * settings.seconds;
  });
  const std::string rate = rounded(settings.rate) + " requests a second.";
  if (!late.empty()) return names(late) + " fell behind " + rate;
  return (comparison.size() == 1 ? comparison.front().mode : "Every mode") + " kept up with " +
         rate;
}

}  // namespace

std::vector<std::string> verdict(Comparison comparison, const Settings& settings) {
  std::vector<std::string> sentences;
  if (std::ranges::any_of(comparison, [](const Result& r) { return r.stall_us.count != 0; })) {
    sentences.push_back(judge(kStall, comparison));
  }
  // A mode that never collected would win on pauses, with its work still to do.
  const Entrants idle = those(comparison, [](const Result& r) { return r.collections == 0; });
  sentences.push_back(idle.empty() ? judge(kPause, comparison)
                                   : names(idle) + " never collected: run for longer" +
                                         (settings.is_of_program() ? ", or with more work." : "."));
  const Entrants partial = those(
      comparison, [](const Result& r) { return r.collections != 0 && r.saw_no_full_collection(); });
  if (!partial.empty()) sentences.push_back(warn_of_partial(partial));
  sentences.push_back(settings.is_of_program() ? judge_run_time(comparison)
                      : settings.rate > 0      ? judge_rate(comparison, settings)
                                               : judge(kSpeed, comparison));
  sentences.push_back(judge(kMemory, comparison));
  if (const Entrants hit = those(comparison, std::mem_fn(&Result::distorted)); !hit.empty()) {
    const double most = std::ranges::max(hit, {}, &Result::other_load)->other_load;
    sentences.insert(sentences.begin(), "Other load on the machine distorted " + names(hit) +
                                            ": it took up to " + share_text(most) +
                                            " of the cores' time. Run again when it is idle.");
  }
  return sentences;
}

std::vector<std::string> caveats(const Report& report) {
  std::vector<std::string> sentences;
  if (!report.machine.optimised) {
    sentences.emplace_back("This is a debug or sanitizer build, so its times mislead.");
  }
  if (std::ranges::any_of(report.results,
                          [&](const Result& r) { return r.threads > report.machine.cores; })) {
    sentences.push_back("Where threads outnumber the " + counted(report.machine.cores, "core") +
                        ", pauses and stalls include waiting for a core.");
  }
  if (std::ranges::any_of(report.results, [](const Result& r) { return r.processes > 1; })) {
    sentences.emplace_back(
        "Several processes started a runtime. The figures are of the one that paused most.");
  }
  if (!report.settings.options.empty()) {
    sentences.push_back("FTGC_OPTIONS was " + report.settings.options);
  }
  return sentences;
}

}  // namespace ftgc::cli
