#include "runtime/environment.h"

#include <absl/strings/escaping.h>
#include <absl/strings/match.h>

#include <algorithm>
#include <array>
#include <charconv>
#include <chrono>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <cstdlib>
#include <limits>
#include <span>
#include <string>
#include <utility>
#include <vector>

namespace ftgc::detail {
namespace {

std::string_view trim(std::string_view text) {
  constexpr std::string_view kBlank = " \t\r\n";
  text.remove_prefix(std::min(text.find_first_not_of(kBlank), text.size()));
  return text.substr(0, text.find_last_not_of(kBlank) + 1);
}

std::vector<std::string_view> split(std::string_view text, char separator) {
  std::vector<std::string_view> parts;
  for (;;) {
    const std::size_t end = text.find(separator);
    parts.push_back(trim(text.substr(0, end)));
    if (end == std::string_view::npos) return parts;
    text.remove_prefix(end + 1);
  }
}

// Words match in any letter case, and with '-' for '_'.
template <class Table>
const typename Table::value_type* find_named(const Table& table, std::string_view word) {
  const auto canonical = [](char letter) {
    if (letter >= 'A' && letter <= 'Z') return static_cast<char>(letter - 'A' + 'a');
    return letter == '-' ? '_' : letter;
  };
  for (const auto& row : table) {
    if (std::ranges::equal(word, row.name, {}, canonical)) return &row;
  }
  return nullptr;
}

template <class Value>
struct Named {
  std::string_view name;
  Value value;
};
using Unit = Named<std::uint64_t>;

// A whole number and one of `units`. Nothing if the product is above `most`.
std::optional<std::uint64_t> parse_scaled(std::string_view text, std::span<const Unit> units,
                                          std::uint64_t most) {
  std::uint64_t number = 0;
  const auto [rest, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc()) return std::nullopt;
  const Unit* unit = find_named(units, trim({rest, text.data() + text.size()}));
  if (unit == nullptr || number > most / unit->value) return std::nullopt;
  return number * unit->value;
}

// A syntax has `read`, which says whether the text was right, and `kExpected` for when it was not.

template <class Number>
bool read_number(std::string_view text, std::span<const Unit> units, Number& number) {
  const auto parsed = parse_scaled(text, units, std::numeric_limits<Number>::max());
  if (parsed) number = static_cast<Number>(*parsed);
  return parsed.has_value();
}

struct Count {
  static constexpr std::string_view kExpected = "a whole number from 0 to 4294967295";
  template <class Number>
  static bool read(std::string_view text, Number& number) {
    static constexpr std::array kUnits{Unit{"", 1}};
    return read_number(text, kUnits, number);
  }
};

struct Bytes {
  static constexpr std::string_view kExpected =
      "a whole number of bytes, or of KiB, MiB, GiB or TiB, such as 512MiB, below 2^64 bytes";
  static bool read(std::string_view text, std::size_t& bytes) {
    constexpr std::uint64_t kKi = 1U << 10U, kMi = kKi * kKi, kGi = kMi * kKi, kTi = kGi * kKi;
    static constexpr auto kUnits = std::to_array<Unit>({{"", 1},
                                                        {"b", 1},
                                                        {"k", kKi},
                                                        {"kb", kKi},
                                                        {"kib", kKi},
                                                        {"m", kMi},
                                                        {"mb", kMi},
                                                        {"mib", kMi},
                                                        {"g", kGi},
                                                        {"gb", kGi},
                                                        {"gib", kGi},
                                                        {"t", kTi},
                                                        {"tb", kTi},
                                                        {"tib", kTi}});
    return read_number(text, kUnits, bytes);
  }
};

struct Time {
  static constexpr std::string_view kExpected =
      "0, or a whole number of us, ms or s, such as 5ms, up to 1000000s";
  template <class Duration>
  static bool read(std::string_view text, Duration& duration) {
    static constexpr std::array kUnits{Unit{"us", 1}, Unit{"ms", 1'000}, Unit{"s", 1'000'000}};
    // Far below the point at which a deadline in nanoseconds would overflow.
    constexpr std::uint64_t kMost = 1'000'000'000'000;
    const auto parsed = text == "0" ? 0 : parse_scaled(text, kUnits, kMost);
    // Upward, so that a short time does not become the 0 that means "never".
    if (parsed) duration = std::chrono::ceil<Duration>(std::chrono::microseconds(*parsed));
    return parsed.has_value();
  }
};

struct Switch {
  static constexpr std::string_view kExpected = "on, off, true, false, yes, no, 1 or 0";
  static bool read(std::string_view text, bool& on) {
    static constexpr auto kWords = std::to_array<Named<bool>>({{"on", true},
                                                               {"off", false},
                                                               {"true", true},
                                                               {"false", false},
                                                               {"yes", true},
                                                               {"no", false},
                                                               {"1", true},
                                                               {"0", false}});
    const auto* word = find_named(kWords, text);
    if (word != nullptr) on = word->value;
    return word != nullptr;
  }
};

struct FileName {
  static constexpr std::string_view kExpected = "the name of a file, with no comma in it";
  static bool read(std::string_view text, std::string& file) {
    file = text;
    return !text.empty();
  }
};

struct ModeName {
  static constexpr std::string_view kExpected = "gil, gil-incremental, stw or concurrent";
  static bool read(std::string_view text, Mode& mode) {
    const std::optional<Mode> parsed = parse_mode(text);
    if (parsed) mode = *parsed;
    return parsed.has_value();
  }
};

struct ThreeCounts {
  static constexpr std::string_view kExpected =
      "three whole numbers as young:middle:old, such as 700:10:10, or default";
  static bool read(std::string_view text, std::optional<Thresholds>& thresholds) {
    static constexpr std::array kWords{Named<std::nullopt_t>{"default", std::nullopt}};
    if (const auto* word = find_named(kWords, text)) {
      thresholds = word->value;
      return true;
    }
    const std::vector<std::string_view> parts = split(text, ':');
    Thresholds& three = thresholds.emplace();
    return parts.size() == 3 && Count::read(parts[0], three.young) &&
           Count::read(parts[1], three.middle) && Count::read(parts[2], three.old);
  }
};

struct DebugFlags {
  static constexpr std::string_view kExpected =
      "none, or any of stats, collectable, uncollectable, save_all and check_verdicts, joined by +";
  static bool read(std::string_view text, Debug& debug) {
    static constexpr auto kFlags =
        std::to_array<Named<bool Debug::*>>({{"none", nullptr},
                                             {"stats", &Debug::stats},
                                             {"collectable", &Debug::collectable},
                                             {"uncollectable", &Debug::uncollectable},
                                             {"save_all", &Debug::save_all},
                                             {"check_verdicts", &Debug::check_verdicts}});
    debug = {};
    for (const std::string_view word : split(text, '+')) {
      const auto* flag = find_named(kFlags, word);
      if (flag == nullptr) return false;
      if (flag->value != nullptr) debug.*flag->value = true;
    }
    return true;
  }
};

struct SignalName {
  static constexpr std::string_view kExpected =
      "USR1, USR2, HUP, QUIT, URG, WINCH or PWR, with or without SIG, or a signal's number, or 0";
  static bool read(std::string_view text, int& signal) {
    static constexpr auto kSignals = std::to_array<Named<int>>({{"usr1", SIGUSR1},
                                                                {"usr2", SIGUSR2},
                                                                {"hup", SIGHUP},
                                                                {"quit", SIGQUIT},
                                                                {"urg", SIGURG},
                                                                {"winch", SIGWINCH},
                                                                {"pwr", SIGPWR}});
    const bool has_prefix = absl::StartsWithIgnoreCase({text.data(), text.size()}, "sig");
    const auto* named = find_named(kSignals, text.substr(has_prefix ? 3 : 0));
    if (named != nullptr) signal = named->value;
    return named != nullptr || (Count::read(text, signal) && signal < NSIG);
  }
};

struct Setting {
  std::string_view name;
  std::string_view expected;
  bool (*read)(std::string_view text, Options& options);
};

template <class Syntax, auto Member>
constexpr Setting setting(std::string_view name) {
  return {name, Syntax::kExpected, [](std::string_view text, Options& options) {
            return Syntax::read(text, options.*Member);
          }};
}

constexpr std::array kSettings{
    setting<ModeName, &Options::mode>("mode"),
    setting<Switch, &Options::automatic>("automatic"),
    setting<ThreeCounts, &Options::thresholds>("thresholds"),
    setting<Count, &Options::heap_growth_percent>("heap_growth_percent"),
    setting<Bytes, &Options::soft_heap_limit>("soft_heap_limit"),
    setting<Bytes, &Options::heap_limit>("heap_limit"),
    setting<FileName, &Options::trace>("trace"),
    setting<FileName, &Options::report>("report"),
    setting<SignalName, &Options::snapshot_signal>("snapshot_signal"),
    setting<FileName, &Options::snapshot>("snapshot"),
    setting<Time, &Options::collection_interval>("collection_interval"),
    setting<Switch, &Options::watch_process_memory>("watch_process_memory"),
    setting<Time, &Options::pause_goal>("pause_goal"),
    setting<Time, &Options::switch_interval>("switch_interval"),
    setting<Time, &Options::watchdog>("watchdog"),
    setting<Count, &Options::workers>("workers"),
    setting<Switch, &Options::background_thread>("background_thread"),
    setting<Switch, &Options::host_threads_only>("host_threads_only"),
    setting<Bytes, &Options::heap_sample_bytes>("heap_sample_bytes"),
    setting<FileName, &Options::heap_profile>("heap_profile"),
    setting<Switch, &Options::report_leaks>("report_leaks"),
    setting<DebugFlags, &Options::debug>("debug"),
};

// Short, and in ASCII: a terminal acts on none of it, and a letter that only looks right shows.
std::string quoted_setting(const std::string& text) {
  constexpr std::size_t kMostShown = 40;
  constexpr std::size_t kMostWhenEscaped = 100;
  std::string shown = text.substr(0, kMostShown);
  while (absl::CHexEscape(shown).size() > kMostWhenEscaped) shown.pop_back();
  return "'" + absl::CHexEscape(shown) + (shown.size() < text.size() ? "...'" : "'");
}

void apply_setting(std::string_view item, Options& options) {
  const std::size_t equals = item.find('=');
  const std::string name(trim(item.substr(0, equals)));
  const Setting* known = find_named(kSettings, name);
  if (known == nullptr) {
    std::string message =
        "ftgc: FTGC_OPTIONS: unknown option " + quoted_setting(name) + "; the options are";
    for (const Setting& each : kSettings) {
      message.append(&each == kSettings.data() ? " " : ", ").append(each.name);
    }
    throw Error(message);
  }
  const std::string value(equals != std::string_view::npos ? trim(item.substr(equals + 1)) : "");
  if (known->read(value, options)) return;
  const std::string fault =
      value.empty() ? " needs '=' and a value" : " cannot be " + quoted_setting(value);
  throw Error("ftgc: FTGC_OPTIONS: " + name + fault + "; it takes " + std::string(known->expected));
}

}  // namespace

void apply_settings(std::string_view settings, Options& options) {
  Options changed = options;
  for (const std::string_view item : split(settings, ',')) {
    if (!item.empty()) apply_setting(item, changed);
  }
  options = std::move(changed);
}

void apply_environment(Options& options) {
  if (!options.read_environment) {
    // `ftgc pauses` sets this, and could not otherwise tell such a host from one with no runtime.
    if (secure_getenv("FTGC_PAUSES") != nullptr) {
      std::fputs("ftgc: this host ignores FTGC_OPTIONS\n", stderr);
    }
    return;
  }
  // A set-user-ID host takes no settings from whoever started it.
  if (const char* settings = secure_getenv("FTGC_OPTIONS")) apply_settings(settings, options);
}

}  // namespace ftgc::detail
