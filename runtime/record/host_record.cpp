#include "runtime/record/host_record.h"

#include <absl/strings/str_cat.h>
#include <absl/strings/str_join.h>
#include <ftgc/version.h>

#include <array>
#include <cerrno>
#include <charconv>
#include <cstdlib>
#include <initializer_list>
#include <utility>

#include "gc/control/collector.h"
#include "runtime/observe/quote.h"
#include "runtime/record/summary.h"

namespace ftgc::detail::record {
namespace {

#if defined(NDEBUG) && !defined(FTGC_TEST_HOOKS)
constexpr bool kIsOptimised = true;
#else
constexpr bool kIsOptimised = false;
#endif

// A JSON value, as its text.
class Value {
 public:
  using Member = std::pair<std::string_view, Value>;

  // The conversions are implicit, so that a report reads as the JSON that it becomes.
  template <class Number>
    requires std::is_arithmetic_v<Number>
  Value(Number number) {
    std::array<char, 32> digits{};  // to_chars ignores the host's locale
    text_.assign(digits.data(),
                 std::to_chars(digits.data(), digits.data() + digits.size(), number).ptr);
  }
  Value(bool truth) : text_(truth ? "true" : "false") {}
  Value(const std::string& text) : text_(json_string(text)) {}
  Value(const char* text) : text_(json_string(text)) {}
  Value(const Point& point) : Value(std::vector{point.x, point.y}) {}
  Value(const Distribution& times)
      : Value(object({{"count", times.count},
                      {"p50", times.p50},
                      {"p99", times.p99},
                      {"p999", times.p999},
                      {"max", times.max},
                      {"total", times.total}})) {}
  Value(const ThreadLoss& loss)
      : Value(object({{"name", loss.name},
                      {"id", loss.id},
                      {"lost_us", loss.lost_us},
                      {"longest_us", loss.longest_us}})) {}
  Value(const std::map<std::string, double>& times) : Value(object({times.begin(), times.end()})) {}
  template <class Item>
  Value(const std::vector<Item>& items) {
    const auto add = [](std::string* text, const Item& item) { *text += Value(item).text_; };
    text_ = absl::StrCat("[", absl::StrJoin(items, ",", add), "]");
  }

  static Value object(const std::vector<Member>& members);
  [[nodiscard]] const std::string& text() const { return text_; }

 private:
  Value() = default;

  std::string text_;
};

Value Value::object(const std::vector<Member>& members) {
  const auto add = [](std::string* text, const Member& member) {
    absl::StrAppend(text, json_string(member.first), ":", member.second.text_);
  };
  Value value;
  value.text_ = absl::StrCat("{", absl::StrJoin(members, ",", add), "}");
  return value;
}

std::string options_in_environment() {
  const char* options = secure_getenv("FTGC_OPTIONS");
  return options != nullptr ? options : "";
}

}  // namespace

HostRecord::HostRecord()
    : machine_(this_machine(kIsOptimised)),
      options_(options_in_environment()),
      earlier_full_collections_(collector().statistics.full_collections_ever()),
      start_(Clock::now()),
      history_(start_, PauseRecorder::Requested::recorded) {}

void HostRecord::on_stop(const CollectionEvent& event) {
  if (event.reason == CollectionEvent::Reason::shutdown) return;
  pauses_.on_stop(event);
  history_.on_stop(event);
  note_loss(event.thread, event.start, event.end);
}

void HostRecord::on_thread_event(const ThreadEvent& event) {
  if (collector().settings.closing.load()) return;
  pauses_.on_thread_event(event);
  history_.on_thread_event(event);
  note_loss(event.thread, event.start, event.end);
}

void HostRecord::note_loss(std::uint64_t thread, TimePoint start, TimePoint end) {
  if (const Mutator* self = Mutator::current_if_any(); self != nullptr && self->is_background) {
    return;
  }
  const std::lock_guard lock(mutex_);
  lost_.add(thread, start, end);
}

std::string HostRecord::json(Mode mode) const {
  std::unique_lock lock(mutex_);
  LostTime so_far = lost_;
  lock.unlock();
  const LostTime::Summary lost = std::move(so_far).summary();
  const PauseRecord record = pauses_.record();
  Figures figures;
  figures.seconds = std::chrono::duration<double>(Clock::now() - start_).count();
  fill_in_stalls(figures, lost.stalls);
  fill_in(figures, record);
  fill_in(figures, history_.summary());

  const Value result = Value::object({
      {"mode", std::string(to_string(mode))},
      {"seconds", figures.seconds},
      {"peak_rss_bytes", size_in_proc_file("/proc/self/status", "VmHWM:").value_or(0)},
      {"collections", figures.collections},
      {"full_collections",
       collector().statistics.full_collections_ever() - earlier_full_collections_},
      {"collected", figures.collected},
      {"pauses", figures.pauses},
      {"backstops", figures.backstops},
      {"pause_us", figures.pause_us},
      {"first_pause_us", figures.first_pause_us},
      {"second_pause_us", figures.second_pause_us},
      {"handshake_us", figures.handshake_us},
      {"safepoint_us", figures.safepoint_us},
      {"stall_us", figures.stall_us},
      {"phase_us", figures.phase_us},
      {"thread_us", figures.thread_us},
      {"threads", lost.thread_count},
      {"thread_losses", lost.threads},
      {"stall_percentiles", figures.stall_percentiles},
      {"pause_timeline", figures.pause_timeline},
      {"minimum_utilisation", figures.minimum_utilisation},
      // The format requires these, which only a workload of the command can know.
      {"live_objects", 0},
      {"live_bytes", 0},
      {"requests", 0},
      {"requests_missed", 0},
      {"nodes_per_second", 0},
  });
  const Value report = Value::object({
      {"format", "ftgc-pauses"},
      {"format_version", 1},
      {"ftgc_version",
       absl::StrCat(FTGC_VERSION_MAJOR, ".", FTGC_VERSION_MINOR, ".", FTGC_VERSION_PATCH)},
      {"machine",
       Value::object(
           {{"cpu", machine_.cpu}, {"cores", machine_.cores}, {"optimised", machine_.optimised}})},
      {"settings", Value::object({{"workload", "program"},
                                  {"command", program_invocation_short_name},
                                  {"heap", ""},
                                  {"seconds", 0},
                                  {"rate", 0},
                                  {"options", options_}})},
      {"results", std::vector<Value>(1, result)},
  });
  return report.text() + "\n";
}

}  // namespace ftgc::detail::record
