#pragma once

#include "gc/collect/backend.h"

namespace ftgc::detail {

// In the last pause of a runtime: reports, by type, the tracked objects that remain and that no
// Root, immortal object or frozen object accounts for.
void report_leaks(const Backend& backend) noexcept;

}  // namespace ftgc::detail
