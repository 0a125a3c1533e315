// What each chart of a report shows, as SVG.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>

#include "tools/cli/report/report.h"

namespace ftgc::cli {

std::string stall_chart(Comparison comparison, const Settings& settings);
// One for each mode, all to the same scale.
std::string timeline_charts(Comparison comparison);
std::string utilisation_chart(Comparison comparison);
std::string phase_chart(Comparison comparison);
// Of the part of that chart which shows `collector_work()[index]`.
std::string_view phase_colour(std::size_t index);
std::string throughput_chart(Comparison comparison);
std::string run_time_chart(Comparison comparison);
std::string memory_chart(Comparison comparison);
// Stalls, pauses, throughput and memory, each against the number of threads.
std::string scaling_charts(Sweep sweep);

// The stall chart of the first workload's last comparison, as a file of its own.
std::string stall_chart_file(const Report& report);

}  // namespace ftgc::cli
