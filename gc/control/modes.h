// The one place that knows which backend each mode has.
#pragma once

#include <memory>

#include "gc/collect/backend.h"

namespace ftgc::detail {

std::shared_ptr<Backend> make_backend(Mode mode, Services& services);
Thresholds default_thresholds(Mode mode) noexcept;
constexpr bool has_single_lock(Mode mode) noexcept {
  return mode == Mode::gil || mode == Mode::gil_incremental;
}

}  // namespace ftgc::detail
