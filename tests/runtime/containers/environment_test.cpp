#include "runtime/environment.h"

#include <chrono>
#include <cstdlib>
#include <string>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

using namespace std::chrono_literals;

Options parsed(std::string_view settings, Options options = {}) {
  detail::apply_settings(settings, options);
  return options;
}

TEST(Settings, ReachEveryOption) {
  const Options options = parsed(
      "mode=concurrent,automatic=off,thresholds=700:10:5,heap_growth_percent=40,"
      "soft_heap_limit=512MiB,heap_limit=2G,pause_goal=100us,switch_interval=2ms,watchdog=9s,"
      "workers=3,background_thread=0,host_threads_only=yes,report_leaks=false,"
      "collection_interval=30s,watch_process_memory=off,"
      "debug=stats+collectable+uncollectable+save_all+check_verdicts");
  EXPECT_EQ(options.mode, Mode::concurrent);
  EXPECT_FALSE(options.automatic);
  EXPECT_EQ(options.thresholds, (Thresholds{700, 10, 5}));
  EXPECT_EQ(options.heap_growth_percent, 40U);
  EXPECT_EQ(options.soft_heap_limit, 536'870'912U);
  EXPECT_EQ(options.heap_limit, 2'147'483'648U);
  EXPECT_EQ(options.pause_goal, 100us);
  EXPECT_EQ(options.switch_interval, 2ms);
  EXPECT_EQ(options.watchdog, 9s);
  EXPECT_EQ(options.workers, 3U);
  EXPECT_FALSE(options.background_thread);
  EXPECT_TRUE(options.host_threads_only);
  EXPECT_EQ(options.collection_interval, 30s);
  EXPECT_FALSE(options.watch_process_memory);
  EXPECT_FALSE(options.report_leaks);
  EXPECT_EQ(options.debug, (Debug{true, true, true, true, true}));
}

TEST(Settings, OverrideOnlyWhatTheyName) {
  const Options host{
      .mode = Mode::gil, .thresholds = Thresholds{1, 2, 3}, .debug = {.stats = true}};
  EXPECT_EQ(parsed("workers=1,workers=2", host).workers, 2U);
  EXPECT_EQ(parsed("workers=1", host).mode, Mode::gil);
  EXPECT_EQ(parsed("", host).thresholds, host.thresholds);
  EXPECT_EQ(parsed("thresholds=default", host).thresholds, std::nullopt);
  EXPECT_EQ(parsed("debug=save_all", host).debug, Debug{.save_all = true});
  EXPECT_EQ(parsed("debug=none", host).debug, Debug{});
}

TEST(Settings, AllowSpacesAndEitherCase) {
  const Options options = parsed(" MODE = Gil_Incremental ,, heap-limit = 3 kb,\twatchdog=0,\r\n");
  EXPECT_EQ(options.mode, Mode::gil_incremental);
  EXPECT_EQ(options.heap_limit, 3072U);
  EXPECT_EQ(options.watchdog, 0ms);
  EXPECT_EQ(parsed("watchdog=1us").watchdog, 1ms) << "0 would turn the watchdog off";
}

TEST(Settings, NameAWrongOptionAndTheRightOnes) {
  EXPECT_EQ(error_from([] { parsed("mode=stw,wrokers=2"); }),
            "ftgc: FTGC_OPTIONS: unknown option 'wrokers'; the options are mode, automatic, "
            "thresholds, heap_growth_percent, soft_heap_limit, heap_limit, "
            "trace, report, snapshot_signal, snapshot, "
            "collection_interval, watch_process_memory, pause_goal, "
            "switch_interval, watchdog, workers, background_thread, host_threads_only, "
            "heap_sample_bytes, heap_profile, report_leaks, debug");
  EXPECT_EQ(error_from([] { parsed("mode"); }),
            "ftgc: FTGC_OPTIONS: mode needs '=' and a value; it takes gil, gil-incremental, stw or "
            "concurrent");
}

TEST(Settings, NameAWrongValueAndChangeNothing) {
  for (const std::string_view wrong :
       {"mode=fast", "automatic=2", "thresholds=700", "thresholds=1:2:3:4", "thresholds=1::3",
        "workers=-1", "workers=4294967296", "workers=2 3", "heap_limit=1.5G", "heap_limit=G",
        "heap_limit=16777216T", "heap_limit=99999999999999999999", "pause_goal=250",
        "watchdog=1000001s", "debug=stats+", "debug=leak"}) {
    Options options;
    const std::string message = error_from(
        [&] { detail::apply_settings("report_leaks=no," + std::string(wrong), options); });
    std::string expected = "ftgc: FTGC_OPTIONS: " + std::string(wrong) + "'; it takes ";
    expected.replace(expected.find('='), 1, " cannot be '");
    EXPECT_TRUE(message.starts_with(expected)) << message;
    EXPECT_TRUE(options.report_leaks) << wrong;
  }
}

TEST(Settings, SpellEachModeOneWay) {
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    EXPECT_EQ(parse_mode(to_string(mode)), mode);
  }
  EXPECT_EQ(to_string(Mode::gil_incremental), "gil-incremental");
  EXPECT_EQ(parse_mode("gil-"), std::nullopt);
  EXPECT_EQ(parse_mode(""), std::nullopt);
}

class Environment : public testing::Test {
 protected:
  static void set(const char* settings) { setenv("FTGC_OPTIONS", settings, 1); }
  void TearDown() override { unsetenv("FTGC_OPTIONS"); }
};

TEST_F(Environment, OverridesTheHostsOptions) {
  set("mode=gil,automatic=off,thresholds=5:6:7");
  const Runtime runtime({.mode = Mode::stw});
  EXPECT_EQ(runtime.mode(), Mode::gil);
  EXPECT_FALSE(runtime.is_enabled());
  EXPECT_EQ(runtime.thresholds(), (Thresholds{5, 6, 7}));
}

TEST_F(Environment, ThatIsWrongStopsOnlyARuntimeThatReadsIt) {
  set("mode=gil,colour=red");
  EXPECT_NE(error_from([] { const Runtime runtime; }).find("'colour'"), std::string::npos);
  EXPECT_EQ(Runtime({.read_environment = false}).mode(), Mode::stw);
}

}  // namespace
}  // namespace ftgc::test
