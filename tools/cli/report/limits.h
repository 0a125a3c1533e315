// Each leaves room for the largest report that `ftgc pauses` can write: kMaxResults results, of up
// to 24 KiB and 2,000 values each.
#pragma once

#include <cstddef>

namespace ftgc::cli {

inline constexpr std::size_t kMaxResults = 4096;  // four modes with every number of threads
inline constexpr std::size_t kMaxReportBytes = std::size_t{128} << 20U;  // as UTF-8
inline constexpr std::size_t kMaxValues = 10'000'000;
inline constexpr std::size_t kMaxDepth = 32;
inline constexpr std::size_t kMaxStringBytes = 500'000;  // FTGC_OPTIONS, with each byte as U+FFFD
inline constexpr std::size_t kMaxNameBytes = 100;        // a workload's, which every table repeats
inline constexpr std::size_t kMaxPoints = 1024;          // in one line of a chart
inline constexpr std::size_t kMaxThreadLosses = 64;      // in one result

}  // namespace ftgc::cli
