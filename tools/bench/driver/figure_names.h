#pragma once

#include <map>
#include <string_view>

namespace ftgc::bench {

inline std::string_view heading_of(std::string_view figure) {
  static const std::map<std::string_view, std::string_view> headings{
      {"added_mib", "added MiB"},
      {"allowed_mib", "twice live + 32 MiB"},
      {"copied_percent", "% copied"},
      {"kept_percent", "% kept"},
      {"krequests_per_s", "k requests/s"},
      {"mnodes_per_s", "M nodes/s"},
      {"oversize_batches", "oversize batches"},
      {"pair_ns", "ns a pair"},
      {"pause_max_us", "worst pause µs"},
      {"pause_p99_us", "p99 pause µs"},
      {"peak_mib", "peak MiB"},
      {"request_max_us", "worst request µs"},
      {"request_p99_us", "p99 request µs"},
      {"safepoint_max_us", "worst µs"},
      {"safepoint_p50_us", "p50 µs"},
      {"safepoint_p99_us", "p99 µs"},
      {"stall_max_us", "worst stall µs"},
      {"stall_p99_us", "p99 stall µs"},
      {"time_ms", "ms"},
      {"ns", "ns"},
      {"std_ns", "standard library ns"},
  };
  const auto found = headings.find(figure);
  return found != headings.end() ? found->second : figure;
}

inline bool higher_is_better(std::string_view figure) { return figure.ends_with("_per_s"); }

}  // namespace ftgc::bench
