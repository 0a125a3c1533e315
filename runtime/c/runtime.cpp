// Starting and ending a runtime.
#include <chrono>
#include <string>

#include "runtime/c/boundary.h"
#include "runtime/shares.h"

using namespace ftgc::detail::c;

namespace {

using Kind = ftgc::Diagnostic::Kind;
static_assert(FTGC_DIAGNOSTIC_HOST_EXCEPTION == static_cast<int>(Kind::host_exception) &&
              FTGC_DIAGNOSTIC_BAD_TRAVERSE == static_cast<int>(Kind::bad_traverse) &&
              FTGC_DIAGNOSTIC_LATE_THREAD == static_cast<int>(Kind::late_thread) &&
              FTGC_DIAGNOSTIC_LEAK == static_cast<int>(Kind::leak) &&
              FTGC_DIAGNOSTIC_OUT_OF_MEMORY == static_cast<int>(Kind::out_of_memory) &&
              FTGC_DIAGNOSTIC_WRONG_VERDICT == static_cast<int>(Kind::wrong_verdict) &&
              FTGC_DIAGNOSTIC_DEBUG == static_cast<int>(Kind::debug) &&
              FTGC_DIAGNOSTIC_STALLED == static_cast<int>(Kind::stalled));

constexpr int32_t code_of(ftgc::Mode mode) noexcept {
  return FTGC_MODE_GIL + static_cast<int32_t>(mode);
}
static_assert(code_of(ftgc::Mode::gil_incremental) == FTGC_MODE_GIL_INCREMENTAL &&
              code_of(ftgc::Mode::stw) == FTGC_MODE_STW &&
              code_of(ftgc::Mode::concurrent) == FTGC_MODE_CONCURRENT);

ftgc::Mode mode_of(int32_t code) {
  if (code < FTGC_MODE_GIL || code > FTGC_MODE_CONCURRENT) {
    throw ftgc::Error("options->mode is " + std::to_string(code) + ", which is no FTGC_MODE_*");
  }
  return static_cast<ftgc::Mode>(code - FTGC_MODE_GIL);
}

void apply_flags(uint32_t flags, ftgc::Options& options) {
  check_flags("options->flags", flags,
              FTGC_OPTION_DISABLED | FTGC_OPTION_NO_BACKGROUND_THREAD | FTGC_OPTION_NO_WATCHDOG |
                  FTGC_OPTION_NO_LEAK_REPORT | FTGC_OPTION_IGNORE_ENVIRONMENT |
                  FTGC_OPTION_HOST_THREADS_ONLY | FTGC_OPTION_NO_TIMER |
                  FTGC_OPTION_IGNORE_PROCESS_MEMORY);
  options.automatic = (flags & FTGC_OPTION_DISABLED) == 0;
  options.background_thread = (flags & FTGC_OPTION_NO_BACKGROUND_THREAD) == 0;
  options.report_leaks = (flags & FTGC_OPTION_NO_LEAK_REPORT) == 0;
  options.read_environment = (flags & FTGC_OPTION_IGNORE_ENVIRONMENT) == 0;
  options.host_threads_only = (flags & FTGC_OPTION_HOST_THREADS_ONLY) != 0;
  options.watch_process_memory = (flags & FTGC_OPTION_IGNORE_PROCESS_MEMORY) == 0;
  if ((flags & FTGC_OPTION_NO_TIMER) != 0) options.collection_interval = {};
  if ((flags & FTGC_OPTION_NO_WATCHDOG) != 0) options.watchdog = {};
}

ftgc::Options options_of(const ftgc_options* any) {
  const ftgc_options given = any != nullptr ? read_struct("options", any) : ftgc_options{};
  const auto override_unless_zero = []<class Member>(Member& member, auto value) {
    if (value != 0) member = Member(value);
  };
  ftgc::Options options;
  if (given.mode != FTGC_MODE_DEFAULT) options.mode = mode_of(given.mode);
  override_unless_zero(options.heap_limit, given.heap_limit);
  override_unless_zero(options.soft_heap_limit, given.soft_heap_limit);
  override_unless_zero(options.heap_growth_percent, given.heap_growth_percent);
  override_unless_zero(options.workers, given.workers);
  override_unless_zero(options.pause_goal, given.pause_goal_us);
  override_unless_zero(options.switch_interval, given.switch_interval_us);
  override_unless_zero(options.watchdog, given.watchdog_ms);
  options.heap_sample_bytes = given.heap_sample_bytes;
  apply_flags(given.flags, options);
  if (given.on_diagnostic != nullptr) {
    options.on_diagnostic = [hook = given.on_diagnostic,
                             context = given.diagnostic_context](const ftgc::Diagnostic& report) {
      hook(context, static_cast<int32_t>(report.kind), report.message.c_str());
    };
  }
  return options;
}

}  // namespace

ftgc_runtime* ftgc_runtime_new(const ftgc_options* options) {
  return guarded(__func__, [&] {
    return reinterpret_cast<ftgc_runtime*>(new ftgc::Runtime(options_of(options)));
  });
}

ftgc_runtime* ftgc_runtime_shared(const ftgc_options* options) {
  return guarded(__func__, [&] {
    return reinterpret_cast<ftgc_runtime*>(&ftgc::detail::take_share(options_of(options)));
  });
}

void ftgc_runtime_free(ftgc_runtime* runtime) {
  if (runtime == nullptr) return;
  const ftgc::Runtime& owner = runtime_of(runtime);
  ftgc::detail::is_share(owner) ? ftgc::detail::end_share(owner) : delete &owner;
}

int32_t ftgc_mode(ftgc_runtime* runtime) {
  return guarded(__func__, [&] { return code_of(runtime_of(runtime).mode()); });
}

int32_t ftgc_parse_mode(const char* name) {
  return guarded(__func__, [&] {
    if (const auto mode = ftgc::parse_mode(required(name, "name"))) return code_of(*mode);
    throw ftgc::Error("unknown mode \"" + std::string(name) +
                      "\"; use gil, gil-incremental, stw or concurrent");
  });
}
