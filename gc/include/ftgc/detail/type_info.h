#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/encoding.h>

#include <cstddef>
#include <cstdint>
#include <span>
#include <string_view>

namespace ftgc::detail {

// Receives each edge that a traversal reports.
struct EdgeSink {
  void (*accept)(EdgeSink& self, Slot& edge, const Encoding& encoding);
};

struct Entries {
  const void* first = nullptr;
  std::size_t count = 0;
};

struct SpanInfo;

// A container inside an entry. Its spans have their offsets from `member`.
struct InnerSpans {
  const void* member = nullptr;
  std::span<const SpanInfo> spans;
};

// Edges that lie a fixed distance apart: one in each entry of an array, a tail or a container. In
// place of an edge each entry may have a container, which has spans of its own.
struct SpanInfo {
  enum class Holds : std::uint8_t {
    addresses,
    tagged_words,
    wide_values,  // an address, and beside it a word of `encoding` that says whether it is one
    containers,
  };

  // Whether each entry has just one word to read.
  [[nodiscard]] bool is_simple() const noexcept { return holds <= Holds::tagged_words; }

  // Must be safe beside the object's writers and its destructor, until the caller's next safepoint.
  // An edge keeps its entry's number until it is overwritten or its reference is noted as removed.
  // If it is null, `count` entries lie at `offset` itself.
  Entries (*find)(const void* member) noexcept = nullptr;
  InnerSpans (*enter)(const void* container) noexcept = nullptr;
  std::int32_t offset = 0;         // of the member, from the header
  std::uint32_t member_bytes = 0;  // that `find` reads
  std::uint32_t count = 0;
  std::uint32_t stride = 0;
  std::uint32_t column = 0;  // of the edge, from the start of its entry
  Holds holds = Holds::tagged_words;
  std::int8_t words_to_tag = 0;  // from a wide value's address
  Encoding encoding{};
};

// Adds a tagged edge that lies in the object itself, to the last span if it continues that. There
// is room after `spans` for one more. Returns their new number.
inline std::size_t append_tagged_edge(std::span<SpanInfo> spans, std::int32_t offset,
                                      const Encoding& encoding) noexcept {
  if (!spans.empty()) {
    SpanInfo& last = spans.back();
    const std::int64_t distance = std::int64_t{offset} - last.offset - last.column;
    if (last.find == nullptr && last.holds == SpanInfo::Holds::tagged_words &&
        are_alike(last.encoding, encoding) && distance > 0 &&
        (last.count == 1 || distance == std::int64_t{last.count} * last.stride)) {
      last.stride = static_cast<std::uint32_t>(distance / last.count++);
      return spans.size();
    }
  }
  spans.data()[spans.size()] = {
      .offset = offset, .count = 1, .stride = sizeof(Slot), .encoding = encoding};
  return spans.size() + 1;
}

enum TypeFlag : std::uint32_t {
  kTracked = 1,
  kCustomTraced = 2,  // edges come from `traverse`, which may run only in a pause
  kHasSpan = 4,
  kHasHolder = 8,
  kHasFinalizer = 16,
  kHasLegacyFinalizer = 32,
  kImmutable = 64,      // edges never change, so a collection may untrack it
  kVariableSize = 128,  // the block is larger than `size`
  kWeakCell = 256,
  kOverAligned = 512,    // more than kBlockAlignment
  kFragile = 1024,       // its traversal may follow freed memory while a container is being cleared
  kOwningKeys = 2048,    // and that container's keys may set off deaths too
  kHoldsRecord = 4096,   // its objects are types made at run time
  kWeakEntry = 8192,     // a WeakEntry follows the header
  kWeakTable = 16384,    // a WeakEntries follows it
  kThreadBound = 32768,  // the last word of the block says which thread may run the type's code
};

inline constexpr std::uint32_t kFinalizerFlags = kHasFinalizer | kHasLegacyFinalizer;

inline constexpr std::size_t kBlockAlignment = 16;

// The owner has just taken ob_ref_local to zero.
void drop_last_local(Header* object) noexcept;
using Death = void (*)(Header*) noexcept;

struct Interfaces;

// What the runtime knows of a type. An object's edges are those at `offsets`, those in `spans`, and
// `holder`; or, for a kCustomTraced type, what `traverse` reports, and `holder`.
struct TypeInfo {
  std::uint32_t flags = 0;
  std::uint32_t offset_count = 0;
  const std::int32_t* offsets = nullptr;  // of each Slot that is not tagged, from the header
  std::size_t size = 0;
  std::uint32_t header_offset = 0;  // from the start of the object
  std::uint32_t alignment = 0;
  // Or the same, made for this type. It is read as an atomic, since try_retain_by_address may
  // replace it.
  mutable Death die = drop_last_local;
  void (*destroy)(Header*) noexcept = nullptr;
  std::span<const SpanInfo> spans{};
  void (*traverse)(Header*, EdgeSink&) = nullptr;
  // Starts to fetch the storage that `traverse` will read. It too may run only in a pause.
  void (*prefetch)(Header*) noexcept = nullptr;
  // If set, `traverse` reports copies of the edges, and this drops the real ones.
  void (*clear)(Header*) = nullptr;
  void (*finalize)(Header*) = nullptr;
  void (*legacy_finalize)(Header*) = nullptr;
  // For a type made at run time, the collected object that contains this record. Each instance
  // holds a reference to it. It must have gone through `publish`.
  Header* holder = nullptr;
  const void* identity = nullptr;  // the same for all records of one C++ type
  std::string_view name;
  Interfaces* interfaces = nullptr;  // of a type with virtual functions

  // If not zero, a count of items follows the header, and so many of them follow `size`.
  std::size_t item_size = 0;
  // Of a TypeInfo whose holder the object is, from the header; or 0.
  std::int32_t record_offset = 0;
  mutable bool dies_by_merging = false;  // all threads have seen that replacement of `die`

  // By this a snapshot knows a record at an address that it has only guessed.
  static constexpr std::uint32_t kSignature = 0xf79c'7a9e;
  std::uint32_t signature = kSignature;
};

// Until its constructor has returned, an object has this in place of its type. It is odd.
inline const TypeInfo* marked_unfinished(const TypeInfo* type) noexcept {
  return reinterpret_cast<const TypeInfo*>(reinterpret_cast<std::uintptr_t>(type) | 1U);
}
[[gnu::always_inline]] inline bool is_marked_unfinished(const TypeInfo* type) noexcept {
  return (reinterpret_cast<std::uintptr_t>(type) & 1U) != 0;
}

// These three are relaxed: whatever gave the caller the object also ordered the store.
// Of an object whose constructor has returned.
inline const TypeInfo& type_of(const Header* object) noexcept {
  return *object->ob_type.load(relaxed);
}
// Null if it has not.
inline const TypeInfo* type_if_finished(const Header* object) noexcept {
  const TypeInfo* type = object->ob_type.load(relaxed);
  return is_marked_unfinished(type) ? nullptr : type;
}
// The type that it has or will have. Null if `make` did not make it.
inline const TypeInfo* eventual_type_of(const Header* object) noexcept {
  const auto word = reinterpret_cast<std::uintptr_t>(object->ob_type.load(relaxed));
  return reinterpret_cast<const TypeInfo*>(word & ~std::uintptr_t{1});
}

}  // namespace ftgc::detail
