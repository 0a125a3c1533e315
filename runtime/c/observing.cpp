// Traces, heap snapshots and heap profiles.
#include <ftgc/profile.h>
#include <ftgc/snapshot.h>
#include <ftgc/trace.h>

#include <cstring>
#include <memory>
#include <new>
#include <string>

#include "runtime/c/boundary.h"
#include "threads/system/cancellation.h"

using namespace ftgc::detail::c;

struct ftgc_trace {
  std::shared_ptr<ftgc::TraceWriter> writer;
};

struct ftgc_snapshot {
  ftgc::HeapSnapshot heap;
};

namespace {

ftgc::HeapSnapshot::Format format_of(int32_t code) {
  if (code == FTGC_FORMAT_TEXT) return ftgc::HeapSnapshot::Format::text;
  if (code == FTGC_FORMAT_GRAPHVIZ) return ftgc::HeapSnapshot::Format::graphviz;
  throw ftgc::Error("format is " + std::to_string(code) + ", which is no FTGC_FORMAT_*");
}

char* copy_to_malloc(const std::string& text) {
  char* copy = strdup(text.c_str());
  if (copy == nullptr) throw std::bad_alloc();
  return copy;
}

}  // namespace

ftgc_trace* ftgc_trace_start(ftgc_runtime* runtime, const char* file) {
  return guarded(__func__, [&] {
    ftgc::Runtime& owner = runtime_of(runtime);
    auto trace = std::make_unique<ftgc_trace>();
    trace->writer = std::make_shared<ftgc::TraceWriter>(required(file, "file"));
    owner.add_listener(trace->writer);
    return trace.release();
  });
}

ftgc_status ftgc_trace_stop(ftgc_runtime* runtime, ftgc_trace* trace) {
  return guarded(__func__, [&] {
    const std::unique_ptr<ftgc_trace> owned(required(trace, "trace"));
    runtime_of(runtime).remove_listener(owned->writer);
    owned->writer->close();
  });
}

ftgc_snapshot* ftgc_snapshot_new(ftgc_runtime* runtime) {
  return guarded(__func__,
                 [&] { return new ftgc_snapshot{ftgc::HeapSnapshot(runtime_of(runtime))}; });
}

void ftgc_snapshot_free(ftgc_snapshot* snapshot) { delete snapshot; }

ftgc_status ftgc_snapshot_count_by_type(const ftgc_snapshot* snapshot,
                                        int (*visit)(const ftgc_type_count* count, void* arg),
                                        void* arg) {
  return guarded(__func__, [&] {
    required(visit, "visit");
    const ftgc::detail::NoCancel no_cancel;
    for (const ftgc::TypeCount& from : required(snapshot, "snapshot")->heap.count_by_type()) {
      const ftgc_type_count count{.struct_size = sizeof count,
                                  .type = from.type.c_str(),
                                  .objects = from.objects,
                                  .bytes = from.bytes,
                                  .storage_bytes = from.storage_bytes,
                                  .external_bytes = from.external_bytes};
      if (visit(&count, arg) != 0) return;
    }
  });
}

char* ftgc_snapshot_why_alive(const ftgc_snapshot* snapshot, const void* object, int32_t format) {
  return guarded(__func__, [&] {
    const ftgc::HeapSnapshot& heap = required(snapshot, "snapshot")->heap;
    return copy_to_malloc(
        heap.why_alive(*as_object(required(object, "object")), format_of(format)));
  });
}

char* ftgc_snapshot_why_type_alive(const ftgc_snapshot* snapshot, const char* type,
                                   int32_t format) {
  return guarded(__func__, [&] {
    const ftgc::HeapSnapshot& heap = required(snapshot, "snapshot")->heap;
    return copy_to_malloc(heap.why_alive(required(type, "type"), format_of(format)));
  });
}

ftgc_status ftgc_snapshot_write(const ftgc_snapshot* snapshot, const char* file) {
  return guarded(__func__,
                 [&] { required(snapshot, "snapshot")->heap.write(required(file, "file")); });
}

ftgc_status ftgc_write_heap_profile(ftgc_runtime* runtime, const char* file) {
  return guarded(__func__,
                 [&] { ftgc::write_heap_profile(runtime_of(runtime), required(file, "file")); });
}
