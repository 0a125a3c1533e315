// Writes a heap snapshot each time that the process gets a signal. The handler only wakes a thread,
// which lasts as long as the process.
#pragma once

#include <ftgc/runtime.h>

#include <optional>

#include "runtime/record/file_names.h"

namespace ftgc::detail::record {

// Takes the signal, which is never given back: one that comes as the runtime ends must not kill the
// process. Throws Error if the host has a handler for it.
void catch_snapshot_signal(int signal);

// Between these two, the signal brings a snapshot. The second waits for one that is being written.
void begin_signal_snapshots(Runtime& runtime, FilePattern files,
                            std::optional<FilePattern> profiles) noexcept;
void end_signal_snapshots() noexcept;

}  // namespace ftgc::detail::record
