#pragma once

#include <ftgc/options.h>

#include <string_view>

namespace ftgc::detail {

// Applies comma-separated name=value settings, from left to right. Throws Error, and changes
// nothing, if a name or a value is wrong.
void apply_settings(std::string_view settings, Options& options);

// Applies the settings in FTGC_OPTIONS, unless `options.read_environment` is false.
void apply_environment(Options& options);

}  // namespace ftgc::detail
