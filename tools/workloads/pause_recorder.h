#pragma once

#include "runtime/record/pause_recorder.h"

namespace ftgc::workloads {
using detail::record::PauseRecord;
using detail::record::PauseRecorder;
}  // namespace ftgc::workloads
