// Running collections, and the settings that govern them.
#include <algorithm>
#include <array>
#include <stdexcept>
#include <utility>

#include "runtime/c/boundary.h"

using namespace ftgc::detail::c;

namespace {

constexpr std::array<std::pair<uint32_t, bool ftgc::Debug::*>, 5> kDebugFlags{{
    {FTGC_DEBUG_STATS, &ftgc::Debug::stats},
    {FTGC_DEBUG_COLLECTABLE, &ftgc::Debug::collectable},
    {FTGC_DEBUG_UNCOLLECTABLE, &ftgc::Debug::uncollectable},
    {FTGC_DEBUG_SAVE_ALL, &ftgc::Debug::save_all},
    {FTGC_DEBUG_CHECK_VERDICTS, &ftgc::Debug::check_verdicts},
}};

ftgc_status report(const ftgc::CollectResult& result, size_t* collected) {
  if (collected != nullptr) *collected = result.collected;
  switch (result.status) {
    case ftgc::CollectResult::Status::done:
      return FTGC_OK;
    case ftgc::CollectResult::Status::more:
      return FTGC_MORE;
    case ftgc::CollectResult::Status::skipped:
      return FTGC_SKIPPED;
    case ftgc::CollectResult::Status::incomplete:
      return FTGC_INCOMPLETE;
    case ftgc::CollectResult::Status::failed:
      break;
  }
  throw std::runtime_error("the collection gave up, with the heap intact; a diagnostic says why");
}

}  // namespace

ftgc_status ftgc_collect(ftgc_runtime* runtime, int generation, size_t* collected) {
  return guarded(__func__,
                 [&] { return report(runtime_of(runtime).collect(generation), collected); });
}

ftgc_status ftgc_collect_step(ftgc_runtime* runtime, size_t* collected) {
  return guarded(__func__, [&] { return report(runtime_of(runtime).collect_step(), collected); });
}

ftgc_status ftgc_set_enabled(ftgc_runtime* runtime, bool enabled) {
  return guarded(__func__,
                 [&] { enabled ? runtime_of(runtime).enable() : runtime_of(runtime).disable(); });
}

ftgc_status ftgc_get_enabled(ftgc_runtime* runtime, bool* enabled) {
  return guarded(__func__,
                 [&] { *required(enabled, "enabled") = runtime_of(runtime).is_enabled(); });
}

ftgc_status ftgc_set_thresholds(ftgc_runtime* runtime, const size_t thresholds[3]) {
  return guarded(__func__, [&] {
    required(thresholds, "thresholds");
    runtime_of(runtime).set_thresholds({thresholds[0], thresholds[1], thresholds[2]});
  });
}

ftgc_status ftgc_get_thresholds(ftgc_runtime* runtime, size_t thresholds[3]) {
  return guarded(__func__, [&] {
    const auto [young, middle, old] = runtime_of(runtime).thresholds();
    std::ranges::copy(std::array{young, middle, old}, required(thresholds, "thresholds"));
  });
}

ftgc_status ftgc_get_counts(ftgc_runtime* runtime, size_t counts[3]) {
  return guarded(__func__, [&] {
    std::ranges::copy(runtime_of(runtime).counts(), required(counts, "counts"));
  });
}

ftgc_status ftgc_set_heap_limit(ftgc_runtime* runtime, size_t bytes) {
  return guarded(__func__, [&] { runtime_of(runtime).set_heap_limit(bytes); });
}

ftgc_status ftgc_get_heap_limit(ftgc_runtime* runtime, size_t* bytes) {
  return guarded(__func__, [&] { *required(bytes, "bytes") = runtime_of(runtime).heap_limit(); });
}

ftgc_status ftgc_set_soft_heap_limit(ftgc_runtime* runtime, size_t bytes) {
  return guarded(__func__, [&] { runtime_of(runtime).set_soft_heap_limit(bytes); });
}

ftgc_status ftgc_get_soft_heap_limit(ftgc_runtime* runtime, size_t* bytes) {
  return guarded(__func__,
                 [&] { *required(bytes, "bytes") = runtime_of(runtime).soft_heap_limit(); });
}

ftgc_status ftgc_set_debug(ftgc_runtime* runtime, uint32_t flags) {
  return guarded(__func__, [&] {
    ftgc::Debug debug;
    uint32_t known = 0;
    for (const auto& [flag, member] : kDebugFlags) {
      debug.*member = (flags & flag) != 0;
      known |= flag;
    }
    check_flags("flags", flags, known);
    runtime_of(runtime).set_debug(debug);
  });
}

ftgc_status ftgc_get_debug(ftgc_runtime* runtime, uint32_t* flags) {
  return guarded(__func__, [&] {
    const ftgc::Debug debug = runtime_of(runtime).debug();
    *required(flags, "flags") = 0;
    for (const auto& [flag, member] : kDebugFlags) {
      if (debug.*member) *flags |= flag;
    }
  });
}

ftgc_status ftgc_freeze(ftgc_runtime* runtime) {
  return guarded(__func__, [&] { runtime_of(runtime).freeze(); });
}

ftgc_status ftgc_unfreeze(ftgc_runtime* runtime) {
  return guarded(__func__, [&] { runtime_of(runtime).unfreeze(); });
}

ftgc_status ftgc_get_freeze_count(ftgc_runtime* runtime, size_t* count) {
  return guarded(__func__, [&] { *required(count, "count") = runtime_of(runtime).freeze_count(); });
}
