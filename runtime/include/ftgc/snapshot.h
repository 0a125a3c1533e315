/// \file
/// Snapshots of the heap, for finding leaks.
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

/// A copy of the heap at one moment: its objects, their edges, and the memory that each owns.
///
/// Garbage is in it too, unless you collect first. It keeps no object alive, and may outlive the
/// runtime.
///
/// Any threads may query it at once. A query takes time in proportion to the heap, so it runs as if
/// inside a Detach.
/// \ingroup observing
class HeapSnapshot {
 public:
  /// The form of an answer from why_alive().
  enum class Format : std::uint8_t {
    /// Sentences for people.
    text,
    /// A graph in the DOT language.
    graphviz
  };

  /// Copies the heap's shape, in a pause.
  /// \throws Error if a `traverse` throws.
  explicit HeapSnapshot(Runtime& runtime);

  ///@{

  /// Copies share their data. There is no move, so a snapshot is never empty.
  HeapSnapshot(const HeapSnapshot&) = default;
  HeapSnapshot& operator=(const HeapSnapshot&) = default;
  ///@}

  /// Frees the data, if this is the last copy.
  ~HeapSnapshot() = default;

  /// Returns one entry for each type name, with the most bytes first.
  ///
  /// The bytes add up to Stats::heap_bytes. For that, two entries have no objects:
  /// `(storage outside objects)` and `(other)`.
  [[nodiscard]] std::vector<TypeCount> count_by_type() const;

  /// Describes the shortest path that keeps an object alive, or says why there is none.
  ///
  /// Handles to the object itself are counted in a remark, and are never taken for the path. So the
  /// handle by which you name the object does not hide the answer. If the path starts at a
  /// reference that is no edge, the answer names the objects that seem to hold that reference. The
  /// wording is for people, and may change.
  [[nodiscard]] std::string why_alive(const Object& object, Format format = Format::text) const;
  /// Describes what keeps a typical object of a type alive. That is one which is held in the way
  /// that most of them are.
  [[nodiscard]] std::string why_alive(std::string_view type, Format format = Format::text) const;

  /// Writes the snapshot in V8's format. Chrome DevTools opens it if the name ends in
  /// `.heapsnapshot`.
  /// \throws std::system_error if the file cannot be written.
  void write(const std::string& file) const;

 private:
  std::shared_ptr<const detail::HeapGraph> graph_;
};

}  // namespace ftgc
