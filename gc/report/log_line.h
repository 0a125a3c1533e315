#pragma once

#include <ftgc/events.h>

#include <string>

namespace ftgc::detail {

// One line for a finished collection, with no newline. docs/observing.md explains its fields.
std::string log_line(const CollectionEvent& event);

}  // namespace ftgc::detail
