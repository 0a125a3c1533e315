#include <cstdlib>
#include <memory>

#include "tests/runtime/c_api/host.h"
#include "tests/runtime/observe/support.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CObserving);

std::string taken_text(char* text) {
  const std::unique_ptr<char, void (*)(void*)> owned(text, std::free);
  return text != nullptr ? text : ftgc_last_error_message();
}

TEST_P(CObserving, ATraceHasTheCollectionsUntilItIsStopped) {
  const ScratchFile file;
  ftgc_trace* trace = ftgc_trace_start(runtime, file.name().c_str());
  ftgc_decref(make_ring(define(listed_pair())));
  EXPECT_EQ(collect(), 2U);
  EXPECT_EQ(ftgc_trace_stop(runtime, trace), FTGC_OK);
  const std::string written = file.read();
  EXPECT_TRUE(mentions(written, R"("collected":2)"));
  EXPECT_EQ(collect(), 0U);
  EXPECT_EQ(file.read(), written);
}

TEST_P(CObserving, ASnapshotCountsBytesAndNamesAHiddenHolder) {
  struct Buffer {
    ftgc_object base;
    std::size_t declared;
    Pair* owner;
  };
  ftgc_type_spec spec = leaf();
  spec.name = "buffer";
  spec.size = sizeof(Buffer);
  auto* buffer = counted<Buffer>(ftgc_new(define(spec)));
  ftgc_set_external_bytes(&buffer->declared, 1 << 20);
  buffer->owner = make(define(listed_pair()));
  ftgc_snapshot* snapshot = ftgc_snapshot_new(runtime);

  std::string largest;
  const auto note_first = [](const ftgc_type_count* count, void* text) {
    *static_cast<std::string*>(text) += std::to_string(count->objects) + " " + count->type + " " +
                                        std::to_string(count->external_bytes);
    return 1;
  };
  EXPECT_EQ(ftgc_snapshot_count_by_type(snapshot, note_first, &largest), FTGC_OK);
  EXPECT_EQ(largest, "1 buffer 1048576");
  EXPECT_TRUE(
      mentions(taken_text(ftgc_snapshot_why_alive(snapshot, buffer->owner, FTGC_FORMAT_TEXT)),
               ", at offset 40.\n"));
  EXPECT_TRUE(mentions(
      taken_text(ftgc_snapshot_why_type_alive(snapshot, "pair", FTGC_FORMAT_GRAPHVIZ)), "digraph"));
  const ScratchFile file;
  EXPECT_EQ(ftgc_snapshot_write(snapshot, file.name().c_str()), FTGC_OK);
  EXPECT_TRUE(mentions(file.read(), R"("buffer")"));

  ftgc_snapshot_free(snapshot);
  ftgc_decref(buffer->owner);
  ftgc_set_external_bytes(&buffer->declared, 0);
  ftgc_decref(buffer);
}

TEST_P(CObserving, AProfileHasTheObjectsThatLive) {
  const ScratchFile file;
  EXPECT_TRUE(refused(ftgc_write_heap_profile(runtime, file.name().c_str()), "heap_sample_bytes"));
  ftgc_options sampling = options();
  sampling.heap_sample_bytes = 1;
  restart(sampling);
  ftgc_type_spec spec = leaf();
  spec.name = "a sampled leaf";
  Pair* object = make(define(spec));
  EXPECT_EQ(ftgc_write_heap_profile(runtime, file.name().c_str()), FTGC_OK);
  EXPECT_TRUE(mentions(file.read(), spec.name));
  ftgc_decref(object);
  EXPECT_EQ(ftgc_write_heap_profile(runtime, file.name().c_str()), FTGC_OK);
  EXPECT_FALSE(mentions(file.read(), spec.name));
}

TEST_P(CObserving, MistakesAreNamed) {
  const ScratchFile file;
  const std::string missing = file.name() + "/inside";
  EXPECT_EQ(ftgc_trace_start(runtime, missing.c_str()), nullptr);
  EXPECT_TRUE(last_failure_is(FTGC_ERROR_FAILED, "cannot create '" + missing));
  EXPECT_TRUE(refused(ftgc_trace_start(runtime, nullptr), "file is null"));
  EXPECT_TRUE(refused(ftgc_trace_stop(runtime, nullptr), "trace is null"));
  EXPECT_TRUE(refused(ftgc_snapshot_new(nullptr), "runtime is null"));
  EXPECT_TRUE(refused(ftgc_snapshot_write(nullptr, "file"), "snapshot is null"));

  ftgc_snapshot* snapshot = ftgc_snapshot_new(runtime);
  EXPECT_TRUE(refused(ftgc_snapshot_count_by_type(snapshot, nullptr, nullptr), "visit is null"));
  EXPECT_TRUE(refused(ftgc_snapshot_why_type_alive(snapshot, "pair", 7), "format is 7"));
  EXPECT_EQ(ftgc_snapshot_write(snapshot, missing.c_str()), FTGC_ERROR_FAILED);
  ftgc_snapshot_free(snapshot);
  ftgc_snapshot_free(nullptr);
}

}  // namespace
}  // namespace ftgc::test
