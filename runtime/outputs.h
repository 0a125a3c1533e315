// The trace, the report and the snapshots that options ask for. They are written through the public
// API, so these functions are defined after it, in runtime/record/outputs.cpp. Only the thread that
// is starting or ending the runtime calls them.
#pragma once

#include <ftgc/runtime.h>

namespace ftgc::detail {

// Before the runtime starts. Throws Error if a file cannot be written or the signal is taken.
void open_outputs(const Options& options);
// Once it has started. `runtime` must last until close_outputs.
void connect_outputs(Runtime& runtime) noexcept;
// Before it ends, or if it has failed to start.
void close_outputs() noexcept;
// Once it has ended: the heap profile. A failure goes to stderr.
void write_last_outputs() noexcept;

}  // namespace ftgc::detail
