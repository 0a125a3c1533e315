// Any bytes as FTGC_OPTIONS are either refused with a safe message and no change, or mean the same
// when they are typed another way.
#include <absl/strings/ascii.h>
#include <absl/strings/str_replace.h>

#include <cstddef>
#include <cstdint>
#include <optional>
#include <string>
#include <tuple>

#include "runtime/environment.h"
#include "tests/tools/cli/fuzzing.h"

namespace {

using ftgc::Options;
using ftgc::test::require;

auto values_of(const Options& options) {
  return std::tuple(options.mode, options.automatic, options.thresholds,
                    options.heap_growth_percent, options.soft_heap_limit, options.heap_limit,
                    options.pause_goal, options.switch_interval, options.watchdog, options.workers,
                    options.background_thread, options.host_threads_only, options.report_leaks,
                    options.collection_interval, options.watch_process_memory,
                    options.snapshot_signal, options.debug);
}

// Nothing if the settings are refused.
std::optional<decltype(values_of({}))> outcome(const std::string& settings) {
  Options options;
  try {
    ftgc::detail::apply_settings(settings, options);
  } catch (const ftgc::Error& error) {
    const std::string message = error.what();
    require(message.starts_with("ftgc: FTGC_OPTIONS: "), "errors name the variable");
    require(message.find("; it takes ") != std::string::npos ||
                message.find("; the options are ") != std::string::npos,
            "errors say what would be right");
    ftgc::test::require_safe(message);
    require(values_of(options) == values_of({}), "an error changes nothing");
    return std::nullopt;
  }
  require(options.pause_goal.count() >= 0 && options.switch_interval.count() >= 0 &&
              options.watchdog.count() >= 0,
          "no time overflows");
  return values_of(options);
}

}  // namespace

extern "C" int LLVMFuzzerTestOneInput(const std::uint8_t* data, std::size_t size) {
  const std::string settings(data, data + size);
  const auto plain = outcome(settings);
  const std::string retyped = absl::StrReplaceAll(absl::AsciiStrToUpper(settings),
                                                  {{",", " ,\t"}, {"=", " = "}, {"_", "-"}});
  require(outcome(retyped) == plain, "neither case, blanks nor '-' for '_' changes the result");
  require(outcome(settings + "," + settings) == plain, "saying it twice changes nothing");
  return 0;
}
