#include "tools/cli/report/charts.h"

#include <absl/strings/str_format.h>
#include <ftgc/options.h>

#include <algorithm>
#include <array>
#include <cmath>
#include <limits>
#include <utility>
#include <vector>

#include "tools/cli/report/figures.h"
#include "tools/cli/report/svg.h"
#include "tools/cli/report/units.h"

namespace ftgc::cli {
namespace {

constexpr Size kWide{900, 340};
constexpr Size kHalf{440, 230};

// A mode looks the same in every chart. The colours suit light and dark pages, and most kinds of
// colour blindness.
Series series_of(const std::string& mode, std::vector<Point> points = {}) {
  constexpr std::array<std::string_view, 4> kColours{"#e69f00", "#cc79a7", "#2f86d6", "#009e73"};
  constexpr std::array<std::string_view, 4> kDashes{"7 3", "2 3", "12 3 2 3", "none"};
  const auto index = static_cast<std::size_t>(parse_mode(mode).value_or(Mode::stw));
  return {mode, kColours.at(index), kDashes.at(index), std::move(points)};
}

std::vector<Series> series_of(Comparison comparison, std::vector<Point> Result::* points) {
  std::vector<Series> series;
  for (const Result& result : comparison) series.push_back(series_of(result.mode, result.*points));
  return series;
}

struct Extent {
  double least = std::numeric_limits<double>::max();
  double most = 0;
};

Extent extent_of(const std::vector<Series>& all, double Point::* coordinate) {
  Extent extent;
  for (const Series& series : all) {
    for (const Point& point : series.points) {
      extent.least = std::min(extent.least, point.*coordinate);
      extent.most = std::max(extent.most, point.*coordinate);
    }
  }
  return extent.least <= extent.most ? extent : Extent{1, 1};
}

Axis time_axis(const char* title, const std::vector<Series>& series, double Point::* coordinate) {
  const Extent extent = extent_of(series, coordinate);
  return Axis::logarithmic(title, extent.least, extent.most, duration_text);
}

// The x of a percentile is how rare a longer stall is: one in x.
Plot stall_plot(Comparison comparison, const Settings& settings) {
  std::vector<Series> series = series_of(comparison, &Result::stall_percentiles);
  for (std::size_t index = 0; index < series.size(); ++index) {
    const auto stalls = static_cast<double>(comparison[index].stall_us.count);
    for (Point& point : series[index].points) {
      point.x = point.x < 100 ? 100 / (100 - point.x) : stalls;
    }
  }
  const auto percentile = [](double rarity) {
    const int digits = std::max(2, static_cast<int>(std::ceil(std::log10(std::max(rarity, 1.0)))));
    return absl::StrFormat("%.*g%%", digits, 100 - 100 / std::max(rarity, 1.0));
  };
  const std::string counted_things = settings.is_of_program() ? "stalls" : "requests";
  return {
      .title = "How long " + counted_things + " took, by percentile",
      .size = kWide,
      .x = Axis::logarithmic("share of " + counted_things + " (each line ends at its worst stall)",
                             1, extent_of(series, &Point::x).most, percentile),
      .y = time_axis("stall", series, &Point::y),
      .series = series};
}

// One for each mode, in which x is the place of a number of threads in the sweep.
template <class Figure>
std::vector<Series> sweep_series(const std::vector<Comparison>& comparisons, Figure figure) {
  std::vector<Series> all;
  for (std::size_t place = 0; place < comparisons.size(); ++place) {
    for (const Result& result : comparisons[place]) {
      auto series = std::ranges::find(all, result.mode, &Series::name);
      if (series == all.end()) series = all.insert(series, series_of(result.mode));
      series->points.push_back({static_cast<double>(place), static_cast<double>(figure(result))});
    }
  }
  return all;
}

}  // namespace

std::string stall_chart(Comparison comparison, const Settings& settings) {
  return draw(stall_plot(comparison, settings));
}

std::string stall_chart_file(const Report& report) {
  const Comparison comparison = comparisons_of(sweeps_of(report).front()).back();
  Plot plot = stall_plot(comparison, report.settings);
  plot.size.width = 800;
  const bool distorted = std::ranges::any_of(comparison, &Result::distorted);
  constexpr std::size_t kLongestCommand = 50;  // what fits on the line
  Settings settings = report.settings;
  if (settings.command.size() > kLongestCommand) {
    settings.command = settings.command.substr(0, kLongestCommand) + "...";
  }
  return draw_file(plot, describe(settings, comparison) + ", " +
                             counted(report.machine.cores, "core") +
                             (distorted ? ", distorted by other load" : ""));
}

std::string timeline_charts(Comparison comparison) {
  const std::vector<Series> all = series_of(comparison, &Result::pause_timeline);
  // A run ends a little after its time, which must not cost the axis a further step.
  const double seconds = 0.98 * std::ranges::max(comparison, {}, &Result::seconds).seconds;
  std::string charts;
  for (Series series : all) {
    series.dashes = "none";
    charts += draw(Plot{.title = "Pauses over time in " + series.name,
                        .size = kHalf,
                        .x = Axis::linear("time into the run", seconds, seconds_text),
                        .y = time_axis("pause", all, &Point::y),
                        .marks = Plot::Marks::stems,
                        .series = {series}});
  }
  return charts;
}

std::string utilisation_chart(Comparison comparison) {
  const std::vector<Series> series = series_of(comparison, &Result::minimum_utilisation);
  return draw(Plot{.title = "Minimum mutator utilisation",
                   .size = kWide,
                   .x = time_axis("window", series, &Point::x),
                   .y = {"share outside pauses", {0, 0.25, 0.5, 0.75, 1}, share_text},
                   .series = series});
}

std::string_view phase_colour(std::size_t index) {
  constexpr std::array<std::string_view, 10> kColours{"#8c8c8c", "#3d5fb0", "#74b3e3", "#2a9d8f",
                                                      "#a9cf6e", "#f2d15c", "#ee9b45", "#cf5a4c",
                                                      "#e7a3a8", "#9068be"};
  return kColours.at(index % kColours.size());
}

std::string phase_chart(Comparison comparison) {
  const std::vector<Activity> work = collector_work(comparison);
  std::vector<Bar> bars;
  for (std::size_t mode = 0; mode < comparison.size(); ++mode) {
    Bar& bar = bars.emplace_back(Bar{comparison[mode].mode, {}});
    for (std::size_t index = 0; index < work.size(); ++index) {
      bar.parts.push_back({work[index].name, phase_colour(index), work[index].times[mode]});
    }
  }
  return draw("Time in each phase", kWide.width, bars, duration_text);
}

std::string throughput_chart(Comparison comparison) {
  std::vector<Bar> bars;
  for (const Result& result : comparison) {
    bars.push_back(
        {result.mode, {{"nodes", series_of(result.mode).colour, result.nodes_per_second}}});
  }
  return draw("Throughput", kHalf.width, bars, speed_text);
}

std::string run_time_chart(Comparison comparison) {
  std::vector<Bar> bars;
  for (const Result& result : comparison) {
    bars.push_back({result.mode, {{"run", series_of(result.mode).colour, result.seconds * 1e6}}});
  }
  return draw("Run time", kHalf.width, bars, duration_text);
}

std::string memory_chart(Comparison comparison) {
  std::vector<Bar> bars;
  for (const Result& result : comparison) {
    const auto peak = static_cast<double>(result.peak_rss_bytes);
    const double live = std::min(static_cast<double>(result.live_bytes), peak);
    bars.push_back({result.mode,
                    {{"live heap", "#8c8c8c", live},
                     {"the rest", series_of(result.mode).colour, peak - live}}});
  }
  return draw("Peak memory", kHalf.width, bars, bytes_text);
}

std::string scaling_charts(Sweep sweep) {
  const std::vector<Comparison> comparisons = comparisons_of(sweep);
  Axis threads{"threads", {}, [&](double place) {
                 return count_text(comparisons.at(static_cast<std::size_t>(place)).front().threads);
               }};
  for (std::size_t place = 0; place < comparisons.size(); ++place) {
    threads.ticks.push_back(static_cast<double>(place));
  }
  const auto chart = [&](const Axis& y, const std::vector<Series>& series) {
    return draw(Plot{y.title + " by threads", kHalf, threads, y, Plot::Marks::lines, series});
  };
  const auto stalls = sweep_series(comparisons, [](const Result& r) { return r.stall_us.max; });
  const auto pauses = sweep_series(comparisons, [](const Result& r) { return r.pause_us.max; });
  const auto speed = sweep_series(comparisons, [](const Result& r) { return r.nodes_per_second; });
  const auto memory = sweep_series(comparisons, [](const Result& r) { return r.peak_rss_bytes; });
  return chart(time_axis("worst stall", stalls, &Point::y), stalls) +
         chart(time_axis("worst pause", pauses, &Point::y), pauses) +
         chart(Axis::linear("throughput", extent_of(speed, &Point::y).most, speed_text), speed) +
         chart(
             Axis::linear("peak memory", extent_of(memory, &Point::y).most, bytes_text, 1U << 20U),
             memory);
}

}  // namespace ftgc::cli
