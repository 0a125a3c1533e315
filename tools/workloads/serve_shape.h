#pragma once

#include <cstddef>
#include <string_view>

#include "workloads/serve.h"

namespace ftgc::workloads {

// As `serve` on Ftgc, for one of kShapeNames. Each thread has a shape of its own, with its share of
// `live`, and one more thread makes a little garbage every millisecond.
//
// Just before `load.on_stop` it requests one collection, so that one in progress ends and is told
// of. Listeners should leave the requested one out.
Served serve_shape(std::string_view name, std::size_t live, const Load& load);

}  // namespace ftgc::workloads
