#pragma once

#include "runtime/record/histogram.h"

namespace ftgc::workloads {
using detail::record::Histogram;
}
