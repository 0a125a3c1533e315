#pragma once

#include <ftgc/object.h>
#include <ftgc/stats.h>

#include <cstdint>
#include <memory>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc {

class Runtime;

namespace detail {
struct HeapGraph;
}

// The heap at one moment: its objects, their edges, and the memory that each owns. Garbage is in it
// too, unless you collect first.
//
// It keeps no object alive and may outlive the runtime. Any threads may query it at once. A query
// takes time in proportion to the heap, so it runs as inside a Detach.
class HeapSnapshot {
 public:
  enum class Format : std::uint8_t { text, graphviz };

  // Stops the world while it copies. Throws Error if a traverse throws.
  explicit HeapSnapshot(Runtime& runtime);
  // Copies share their data. There is no move, so none is ever empty.
  HeapSnapshot(const HeapSnapshot&) = default;
  HeapSnapshot& operator=(const HeapSnapshot&) = default;
  ~HeapSnapshot() = default;

  // One entry for each type name, most bytes first. Their bytes add up to Stats::heap_bytes, with
  // two entries that have no objects: "(storage outside objects)" and "(other)".
  [[nodiscard]] std::vector<TypeCount> count_by_type() const;

  // The shortest path that keeps an object alive, or why there is none; the wording is for people
  // and may change. Handles to the object itself are counted in a remark and never taken for the
  // path, so the one by which you name it does not hide the answer. If the path starts at a
  // reference that is no edge, the answer names the objects that seem to hold that.
  [[nodiscard]] std::string why_alive(const Object& object, Format format = Format::text) const;
  // The same for a typical object of a type: one that is held the way most of them are.
  [[nodiscard]] std::string why_alive(std::string_view type, Format format = Format::text) const;

  // Writes V8's format, which Chrome DevTools opens if the name ends in .heapsnapshot. Throws
  // std::system_error.
  void write(const std::string& file) const;

 private:
  std::shared_ptr<const detail::HeapGraph> graph_;
};

}  // namespace ftgc
