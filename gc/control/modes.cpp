#include "gc/control/modes.h"

#include "gc/backends/concurrent/concurrent.h"
#include "gc/backends/gil.h"
#include "gc/backends/incremental.h"
#include "gc/backends/stw.h"

namespace ftgc::detail {

std::shared_ptr<Backend> make_backend(Mode mode, Services& services) {
  switch (mode) {
    case Mode::gil:
      return std::make_shared<GilBackend>(services);
    case Mode::gil_incremental:
      return std::make_shared<IncrementalBackend>(services);
    case Mode::stw:
      return std::make_shared<StwBackend>(services);
    case Mode::concurrent:
      return std::make_shared<ConcurrentBackend>(services);
  }
  throw Error("ftgc: Options::mode is not one of ftgc::Mode");
}

Thresholds default_thresholds(Mode mode) noexcept {
  if (has_single_lock(mode)) return {2000, 10, 10};
  return {mode == Mode::stw ? 100'000U : 8192U, 0, 0};
}

}  // namespace ftgc::detail
