#pragma once

#include "gc/heap/tracked_objects.h"

namespace ftgc::detail {

// In the last pause of a runtime: reports, by type, the tracked objects that remain and that no
// Root, immortal object or frozen object accounts for, and what seems to hold them.
void report_leaks(const TrackedObjects& heap) noexcept;

}  // namespace ftgc::detail
