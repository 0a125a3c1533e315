// What is written for other programs, read back by parsers that are not ours. They share a file
// because nlohmann-json is slow to compile.
#include <pthread.h>
#include <sys/wait.h>

#include <cmath>
#include <map>
#include <memory>
#include <nlohmann/json.hpp>
#include <set>

#include "runtime/observe/quote.h"
#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

using nlohmann::json;

std::vector<json> events_named(const json& trace, const std::string& name) {
  std::vector<json> found;
  for (const json& event : trace) {
    if (event.at("name") == name) found.push_back(event);
  }
  return found;
}

// Perfetto needs any two slices of a track to be apart, or one inside the other.
void expect_slices_to_nest(const json& trace) {
  struct Slice {
    long long start, end;
    std::string name;
  };
  const auto nanoseconds = [](const json& time) { return std::llround(time.get<double>() * 1e3); };
  std::map<std::uint64_t, std::vector<Slice>> tracks;
  for (const json& event : trace) {
    if (event.at("ph") != "X") continue;
    const long long start = nanoseconds(event.at("ts"));
    tracks[event.at("tid")].push_back({start, start + nanoseconds(event.at("dur")), event["name"]});
  }
  for (auto& [thread, slices] : tracks) {
    std::ranges::sort(slices, {}, [](const Slice& one) { return std::pair(one.start, -one.end); });
    std::vector<Slice> open;
    for (const Slice& slice : slices) {
      while (!open.empty() && open.back().end <= slice.start) open.pop_back();
      ASSERT_TRUE(open.empty() || slice.end <= open.back().end)
          << slice.name << " sticks out of " << open.back().name;
      open.push_back(slice);
    }
  }
}

ThreadEvent pause_of_this_thread() {
  const TimePoint start(std::chrono::nanoseconds(5'000'007));
  return {ThreadEvent::Kind::paused, this_thread_id(), start, start + std::chrono::nanoseconds(30)};
}

FTGC_SUITE(Tracing);

TEST_P(Tracing, ShowsACollectionWithItsPausesPhasesAndHeap) {
  const ScratchFile file;
  const auto writer = std::make_shared<TraceWriter>(file.name());
  runtime().add_listener(writer);
  make_ring(5000);
  runtime().collect();
  writer->close();

  const json trace = json::parse(file.read());
  const std::vector<json> collections = events_named(trace, "full collection");
  ASSERT_EQ(collections.size(), 1U);
  EXPECT_EQ(collections[0].at("pid"), getpid());
  EXPECT_EQ(collections[0].at("tid"), this_thread_id());
  EXPECT_EQ(collections[0].at("args").at("reason"), "requested");
  EXPECT_EQ(collections[0].at("args").at("collected"), 5000);
  EXPECT_EQ(events_named(trace, "mark").size(), 1U);

  const Stats stats = runtime().stats();
  EXPECT_EQ(events_named(trace, "time to safepoint").size(), stats.pauses);
  double paused = 0;
  for (const json& pause : events_named(trace, "pause")) paused += pause.at("dur").get<double>();
  EXPECT_EQ(std::llround(paused * 1e3), stats.pause_time.count());

  const std::vector<json> heap = events_named(trace, "heap");
  ASSERT_EQ(heap.size(), 2U);
  EXPECT_EQ(heap[0].at("ph"), "C");
  EXPECT_GT(heap[0].at("args").at("bytes"), heap[1].at("args").at("bytes"));
}

TEST_P(Tracing, GivesEachThreadANamedTrackWhoseSlicesNest) {
  restart({.thresholds = Thresholds{300, 2, 2}, .switch_interval = std::chrono::microseconds(200)});
  const ScratchFile file;
  runtime().add_listener(std::make_shared<TraceWriter>(file.name()));
  on_threads(4, [&](int index) {
    pthread_setname_np(pthread_self(), ("worker " + std::to_string(index)).c_str());
    std::vector<Ref<Node>> aging(100);
    for (std::size_t ring = 0; ring < 600; ++ring) {
      Ref<Node>& slot = aging[ring % aging.size()] = make_ring(10);
      if (ring % 50 == 0) slot->other = make<Finalizing>([](Finalizing&) { const Detach io; });
    }
    runtime().collect();
  });
  stop();  // destroys the writer, which ends the file

  const json trace = json::parse(file.read());
  expect_slices_to_nest(trace);
  std::set<std::uint64_t> workers;
  for (const json& event : events_named(trace, "thread_name")) {
    const std::string name = event.at("args").at("name");
    if (name.starts_with("worker ")) workers.insert(event.at("tid").get<std::uint64_t>());
  }
  EXPECT_EQ(workers.size(), 4U);
}

TEST_P(Tracing, AFailedWriteIsReportedOnceAndLeavesWholeEvents) {
  const ScratchFile file;
  const auto writer = std::make_shared<TraceWriter>(file.name());
  runtime().add_listener(writer);
  runtime().collect();
  const std::string before = file.read();
  {
    const FileSizeLimit full(before.size() + 10);
    runtime().collect();
  }
  runtime().collect();

  const std::string message = "ftgc: cannot write '" + file.name() + "': File too large";
  const std::vector<Diagnostic> diagnostics = take_diagnostics();
  ASSERT_EQ(diagnostics.size(), 1U);
  EXPECT_TRUE(mentions(diagnostics[0].message, message));
  EXPECT_EQ(system_error_from([&] { writer->close(); }), message);
  EXPECT_EQ(file.read(), before);
  EXPECT_EQ(events_named(json::parse(before + "]"), "full collection").size(), 1U);
}

TEST(TraceFile, KeepsEveryEventOfManyThreadsToTheNanosecond) {
  const ScratchFile file;
  TraceWriter writer(file.name());
  {
    std::array<std::jthread, 8> threads;
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        for (int event = 0; event < 50; ++event) writer.on_thread_event(pause_of_this_thread());
      });
    }
  }
  writer.close();
  writer.on_thread_event(pause_of_this_thread());
  writer.close();

  const json trace = json::parse(file.read());
  const std::vector<json> pauses = events_named(trace, "paused");
  ASSERT_EQ(pauses.size(), 400U);
  EXPECT_EQ(pauses[0].at("ts"), 5000.007);
  EXPECT_EQ(pauses[0].at("dur"), 0.030);
}

TEST(TraceFile, AThreadNameStaysText) {
  const ScratchFile file;
  std::jthread([&] {
    pthread_setname_np(pthread_self(), "\"}]\\\n\xC3");
    TraceWriter(file.name()).on_thread_event(pause_of_this_thread());
  }).join();
  EXPECT_EQ(events_named(json::parse(file.read()), "thread_name").at(0).at("args").at("name"),
            "\"}]\\\n\\xc3");
}

TEST(TraceFile, AChildOfForkLeavesItAlone) {
  const ScratchFile file;
  TraceWriter writer(file.name());
  const std::string before = file.read();
  const pid_t child = fork();
  if (child == 0) {
    writer.on_thread_event(pause_of_this_thread());
    writer.close();
    _exit(0);
  }
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
  EXPECT_EQ(file.read(), before);
}

TEST(TraceFile, APathThatCannotBeCreatedIsNamed) {
  const ScratchFile file;
  const std::string path = file.name() + "/trace.json";
  EXPECT_EQ(system_error_from([&] { const TraceWriter writer(path); }),
            "ftgc: cannot create '" + path + "': Not a directory");
}

TEST(TraceFile, TheDestructorPrintsAnErrorThatItCannotThrow) {
  const ScratchFile file;
  auto writer = std::make_unique<TraceWriter>(file.name());
  // Captured output is a file too, so the trace must be the longer of the two.
  for (int event = 0; event < 20; ++event) writer->on_thread_event(pause_of_this_thread());
  testing::internal::CaptureStderr();
  {
    const FileSizeLimit full(file.read().size());
    writer.reset();
  }
  EXPECT_TRUE(mentions(testing::internal::GetCapturedStderr(), "cannot write '" + file.name()));
}

TEST(Quoting, JsonKeepsWhatIsUtf8AndSpellsOutTheRest) {
  const auto is_utf8 = [](const std::string& text) {
    const auto with = [&](json::error_handler_t cure) {
      return json(text).dump(-1, ' ', false, cure);
    };
    return with(json::error_handler_t::ignore) == with(json::error_handler_t::replace);
  };
  // Every first byte, before second bytes on each side of UTF-8's boundaries, at each length.
  for (int first = 0; first < 256; ++first) {
    for (const char second : {'"', '\x80', '\x8F', '\x90', '\x9F', '\xA0', '\xBF', '\xC0'}) {
      for (std::size_t length = 1; length <= 4; ++length) {
        const std::string text({static_cast<char>(first), second, '\xBF', '\x80'}, 0, length);
        const std::string parsed = json::parse(detail::json_string(text));
        ASSERT_EQ(parsed == text, is_utf8(text)) << testing::PrintToString(text);
      }
    }
  }
}

struct Drawing {
  std::vector<std::string> boxes;  // the text that Graphviz puts in each
  std::size_t arrows = 0;
};

Drawing draw(const std::string& dot) {
  const ScratchFile input;
  const ScratchFile output;
  std::ofstream(input.name()) << dot;
  // A warning spoils the JSON, and so fails the test.
  const std::string command = "dot -Tjson '" + input.name() + "' >'" + output.name() + "' 2>&1";
  EXPECT_EQ(std::system(command.c_str()), 0) << "this needs Graphviz: " << output.read();

  const json graph = json::parse(output.read());
  Drawing drawing{.boxes = {}, .arrows = graph.value("edges", json::array()).size()};
  for (const json& node : graph.at("objects")) {
    std::string& box = drawing.boxes.emplace_back();
    for (const json& step : node.at("_ldraw_")) box += step.value("text", "");
  }
  return drawing;
}

FTGC_SUITE_IN(SnapshotFiles, Mode::stw);

TEST_P(SnapshotFiles, GraphvizDrawsThePathWithNamesAsText) {
  const std::vector<std::pair<std::string, std::string>> names_and_texts{
      {R"("]; a -> b; //\)", R"("]; a -> b; //\)"},
      {R"(\N \G \l &lt;b&gt; <i>{x|y})", R"(\N \G \l &lt;b&gt; <i>{x|y})"},
      {std::string("é\n\0\xFF\xED\xA0\x80", 8), R"(é\x0a\x00\xff\xed\xa0\x80)"},
      {std::string(20'000, 'w') + "é", std::string(20'000, 'w') + "é"}};
  const Root<Node> root(make<Node>());
  Node* last = root.get();
  for (const auto& [name, text] : names_and_texts) {
    last->left = make<Type<Node>>(name)->make();
    last = last->left.get();
  }

  const Drawing drawing =
      draw(HeapSnapshot(runtime()).why_alive(*last, HeapSnapshot::Format::graphviz));
  ASSERT_EQ(drawing.boxes.size(), 2 + names_and_texts.size());
  EXPECT_EQ(drawing.arrows, drawing.boxes.size() - 1);
  EXPECT_EQ(drawing.boxes[0], "a Root");
  for (std::size_t step = 0; step < names_and_texts.size(); ++step) {
    EXPECT_TRUE(mentions(drawing.boxes[2 + step], names_and_texts[step].second + " at 0x"));
  }
}

TEST_P(SnapshotFiles, GraphvizDrawsAnAnswerThatHasNoPath) {
  const Drawing drawing =
      draw(HeapSnapshot(runtime()).why_alive("\"x\"", HeapSnapshot::Format::graphviz));
  EXPECT_EQ(drawing.boxes, std::vector<std::string>{"The snapshot has no object of type \"x\"."});
}

// devtools/check.mjs checks what the file means.
TEST_P(SnapshotFiles, AHeapsnapshotIsStrictJsonOfTheSizeThatItDeclares) {
  const Ref<Node> ring = make_ring(4000);
  ring->right = make<Type<Node>>("\"]\n\xFF")->make();
  const ScratchFile file;
  HeapSnapshot(runtime()).write(file.name());

  const json parsed = json::parse(file.read());
  const json& header = parsed.at("snapshot");
  for (const std::string part : {"node", "edge"}) {
    const std::size_t count = header.at(part + "_count");
    EXPECT_GT(count, 4000U);
    EXPECT_EQ(parsed.at(part + "s").size(), count * header.at("meta").at(part + "_fields").size());
  }
  const std::vector<std::string> strings = parsed.at("strings");
  EXPECT_EQ(std::ranges::count(strings, "\"]\n\\xff"), 1);
}

TEST_P(SnapshotFiles, AFailedWriteThrows) {
  const HeapSnapshot snapshot(runtime());
  const ScratchFile file;
  std::string message;
  {
    const FileSizeLimit full(100);
    message = system_error_from([&] { snapshot.write(file.name()); });
  }
  EXPECT_EQ(message, "ftgc: cannot write '" + file.name() + "': File too large");
}

}  // namespace
}  // namespace ftgc::test
