// What passes between the driver and a worker program: a job as arguments, and figures as lines.
#pragma once

#include <charconv>
#include <cstddef>
#include <functional>
#include <map>
#include <span>
#include <sstream>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc::bench {

struct Job {
  std::string workload{};
  std::string variant{};
  std::size_t size = 0;   // objects alive
  std::size_t count = 0;  // work for each thread, in the workload's own unit
  unsigned threads = 1;
  unsigned workers = 0;  // as Options::workers
  unsigned attach = 1;   // 0: no thread of ftgc's host attaches
  double seconds = 0;    // bounds a service, and is the least time of a micro-benchmark
  std::string mode{};
  std::string heap{};  // a shape file

  // Calls `visit` with the name of each setting, and a pointer to its member.
  static void for_each_setting(const auto& visit) {
    visit("variant", &Job::variant);
    visit("size", &Job::size);
    visit("count", &Job::count);
    visit("threads", &Job::threads);
    visit("workers", &Job::workers);
    visit("attach", &Job::attach);
    visit("seconds", &Job::seconds);
    visit("mode", &Job::mode);
    visit("heap", &Job::heap);
  }
};

// The workload, then "name=value" for each setting that is not at its default.
inline std::vector<std::string> to_arguments(const Job& job) {
  std::vector<std::string> arguments{job.workload};
  Job::for_each_setting([&](std::string_view name, auto member) {
    if (job.*member == Job().*member) return;
    std::ostringstream argument;
    argument << name << '=' << job.*member;
    arguments.push_back(argument.str());
  });
  return arguments;
}

inline bool parse_value(std::string_view text, std::string& value) {
  value = text;
  return true;
}

template <class Number>
bool parse_value(std::string_view text, Number& value) {
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), value);
  return error == std::errc() && end == text.data() + text.size();
}

// Throws std::invalid_argument.
inline Job parse_job(std::span<char* const> arguments) {
  if (arguments.empty()) {
    throw std::invalid_argument("no workload given; `ftgc-bench --commands` shows the arguments");
  }
  Job job{.workload = arguments.front()};
  for (const std::string_view argument : arguments.subspan(1)) {
    bool parsed = false;
    Job::for_each_setting([&](std::string_view name, auto member) {
      if (argument.starts_with(std::string(name) + '=')) {
        parsed = parse_value(argument.substr(name.size() + 1), job.*member);
      }
    });
    if (!parsed) throw std::invalid_argument("wrong setting: " + std::string(argument));
  }
  if (job.threads == 0) throw std::invalid_argument("threads must be at least 1");
  return job;
}

// By name, which ends in the unit.
using Figures = std::map<std::string, double, std::less<>>;

inline std::string to_lines(const Figures& figures) {
  std::ostringstream lines;
  lines.precision(10);
  for (const auto& [name, value] : figures) lines << name << ' ' << value << '\n';
  return lines.str();
}

// Throws std::runtime_error.
inline Figures parse_figures(const std::string& text) {
  Figures figures;
  std::istringstream lines(text);
  for (std::string name; lines >> name;) {
    if (!(lines >> figures[name])) throw std::runtime_error("no number for the figure " + name);
  }
  return figures;
}

}  // namespace ftgc::bench
