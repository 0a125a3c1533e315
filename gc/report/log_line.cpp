#include "gc/report/log_line.h"

#include <absl/strings/str_cat.h>

#include <algorithm>
#include <chrono>
#include <utility>

namespace ftgc::detail {
namespace {

// Integer arithmetic, so that the host's locale cannot change the decimal point.
std::string thousandths(std::int64_t value) {
  value = std::max<std::int64_t>(value, 0);
  return absl::StrCat(value / 1000, ".", absl::Dec(value % 1000, absl::kZeroPad3));
}

std::string in_milliseconds(TimePoint::duration time) {
  return thousandths(std::chrono::round<std::chrono::microseconds>(time).count());
}

std::string in_seconds(TimePoint::duration time) {
  return thousandths(std::chrono::floor<std::chrono::milliseconds>(time).count());
}

// "a+b": for each pause, the time from its request to the moment `until`.
std::string each_pause(std::span<const Pause> pauses, TimePoint Pause::* until) {
  std::string text;
  for (const Pause& pause : pauses) {
    absl::StrAppend(&text, text.empty() ? "" : "+",
                    in_milliseconds(pause.*until - pause.requested));
  }
  return text.empty() ? "0" : text;
}

}  // namespace

std::string log_line(const CollectionEvent& event) {
  std::string line = absl::StrCat("gc @", in_seconds(event.start.time_since_epoch()), "s ");
  line.append(to_string(event.kind)).append(" (").append(to_string(event.reason));
  absl::StrAppend(&line, ") thread ", event.thread, ": ", in_milliseconds(event.end - event.start),
                  " ms, paused ", each_pause(event.pauses, &Pause::resumed), " ms, to safepoint ",
                  each_pause(event.pauses, &Pause::stopped), " ms, ");
  absl::StrAppend(&line, event.heap_bytes_before / 1024, "->", event.heap_bytes_after / 1024,
                  " KiB, ", event.examined, " examined, ", event.collected, " collected, ",
                  event.uncollectable, " uncollectable");
  const char* separator = "; ";
  for (const PhaseTime& phase : event.phases) {
    line.append(std::exchange(separator, ", ")).append(to_string(phase.phase));
    absl::StrAppend(&line, " ", in_milliseconds(phase.end - phase.start));
  }
  return line;
}

}  // namespace ftgc::detail
