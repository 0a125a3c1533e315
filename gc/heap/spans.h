// Reading the edges that a type lists as spans, whole or a part at a time. Loads are relaxed: the
// caller is in a pause, has the object to itself, or takes them as the scan or validation does.
#pragma once

#include <ftgc/detail/tagged_slot.h>
#include <ftgc/detail/type_info.h>

#include <absl/functional/function_ref.h>
#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "alloc/arena.h"
#include "alloc/block_map.h"
#include "alloc/card_tags.h"

namespace ftgc::detail {

// Where one edge is.
struct Place {
  [[nodiscard, gnu::always_inline]] Header* target() const noexcept {
    return target_in(encoding, as_word(slot.load(relaxed)));
  }
  // These two are for an edge of garbage. An immediate stays.
  [[gnu::always_inline]] void forget() const noexcept {
    slot.store(as_slot_value(encoding.nil), relaxed);
  }
  [[nodiscard]] Header* take() const noexcept {
    if (target() == nullptr) return nullptr;
    return target_in(encoding, exchange_word(slot, encoding, encoding.nil));
  }

  Slot& slot;
  const Encoding& encoding;
};

// The same, with nothing to decode.
struct UntaggedPlace {
  [[nodiscard, gnu::always_inline]] Header* target() const noexcept { return slot.load(relaxed); }
  [[gnu::always_inline]] void forget() const noexcept { slot.store(nullptr, relaxed); }
  [[nodiscard]] Header* take() const noexcept { return exchange_edge(slot, nullptr); }

  Slot& slot;
};

using PlaceVisitor = absl::FunctionRef<void(Place)>;

// One span of one object, as it is now. It may be read until the thread's next safepoint.
class Span {
 public:
  [[gnu::always_inline]] Span(const Header* object, const SpanInfo& info) noexcept
      : Span(find_in(object, info), info) {}
  Span(const InnerSpans& inner, std::size_t span) noexcept
      : Span(find(inner.member, inner.spans[span]), inner.spans[span]) {}

  [[nodiscard]] const SpanInfo& info() const noexcept { return info_; }
  // In entries.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  // The entry's word, which in a simple span is its edge.
  [[gnu::always_inline]] Place operator[](std::size_t index) const noexcept {
    return {*reinterpret_cast<Slot*>(first_ + index * stride_), encoding_};
  }
  template <class Visit>
  [[gnu::always_inline]] void for_each(Visit&& visit) const {
    for_each_between(0, size_, visit);
  }
  template <class Visit>
  [[gnu::always_inline]] void for_each_between(std::size_t first, std::size_t end,
                                               Visit&& visit) const {
    if (info_.holds == SpanInfo::Holds::addresses) {
      for (std::size_t index = first; index < end; ++index)
        visit(UntaggedPlace{(*this)[index].slot});
    } else if (info_.is_simple()) [[likely]] {
      for (std::size_t index = first; index < end; ++index) visit((*this)[index]);
    } else {
      walk_between(*this, first, end, [&visit](Place edge) { visit(edge); });
    }
  }

 private:
  // The rest of `info` is read after the call, so that none of it is saved across that.
  [[gnu::always_inline]] Span(Entries entries, const SpanInfo& info) noexcept
      : first_(reinterpret_cast<std::uintptr_t>(entries.first) + info.column),
        size_(entries.count),
        stride_(info.stride),
        encoding_(info.encoding),
        info_(info) {}

  [[gnu::always_inline]] static Entries find(const void* base, const SpanInfo& info) noexcept {
    const char* member = static_cast<const char*>(base) + info.offset;
    return info.find == nullptr ? Entries{member, info.count} : info.find(member);
  }
  [[gnu::always_inline]] static Entries find_in(const Header* object,
                                                const SpanInfo& info) noexcept {
    // It is the one piece of the host's code that the scan runs beside the threads.
    if (info.find != nullptr) block_map::entry(object).after(acquire, 0);
    return find(object, info);
  }
  static void walk_between(Span span, std::size_t first, std::size_t end, PlaceVisitor visit);

  std::uintptr_t first_;
  std::size_t size_;
  std::size_t stride_;
  Encoding encoding_;  // a copy can stay in registers across atomic loads
  const SpanInfo& info_;
};

// Visits the edges of a container that need not lie in an object. False if it has given up, after
// about `most` entries.
bool for_each_edge_of(const InnerSpans& container, std::size_t most, PlaceVisitor visit);

// The entries of a span that holds containers, and of those. It stops counting soon after `most`.
std::size_t count_nested_entries(const Header* object, const SpanInfo& info,
                                 std::size_t most) noexcept;

// At least the number of edges in the object's spans, unless that is more than `most`.
inline std::size_t span_edge_count(const Header* object, const TypeInfo& type,
                                   std::size_t most = 0) noexcept {
  std::size_t count = 0;
  for (const SpanInfo& info : type.spans) {
    count += info.holds == SpanInfo::Holds::containers && count < most
                 ? count_nested_entries(object, info, most - count)
                 : Span(object, info).size();
  }
  return count;
}

// Starts to fetch entries that lie in a block of their own, and says whether there are any. To find
// them would be to wait for that block, so it guesses that their member begins with its address.
inline bool prefetch_entries(const Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if ((type.flags & kHasSpan) == 0) return false;
  block_map::entry(object).after(acquire, 0);
  const char* last = nullptr;
  for (const SpanInfo& info : type.spans) {
    if (info.find == nullptr) continue;
    const char* start = reinterpret_cast<const char*>(object);
    const auto* entries = reinterpret_cast<const char*>(
        reinterpret_cast<const Slot*>(start + info.offset)->load(relaxed));
    const bool is_tail = as_word(object) < reinterpret_cast<std::uintptr_t>(entries) &&
                         reinterpret_cast<std::uintptr_t>(entries) <= as_word(object) + type.size;
    if (entries == last || is_tail || !arena.contains(entries)) continue;
    for (const int bytes : {-8, 56, 120}) __builtin_prefetch(entries + bytes);
    last = entries;
  }
  return last != nullptr;
}

// The same for a run of objects that are about to be read, so that their misses overlap. Neighbours
// tend to be alike, so it asks only the first whether that is worth it.
template <class IsThere>
[[gnu::always_inline]] inline void prefetch_entries(block_map::Run run, IsThere is_there) noexcept {
  bool has_any = false;
  const auto fetch = [&](void* address) {
    const auto* object = static_cast<const Header*>(address);
    has_any = is_there(object) && prefetch_entries(object);
  };
  const std::uint64_t rest = run.granules & (run.granules - 1);
  block_map::Run{run.first, run.granules ^ rest}.for_each(fetch);
  if (has_any) [[unlikely]] {
    block_map::Run{run.first, rest}.for_each(fetch);
  }
}

// What is left to read of a long span. Each span is numbered by itself, so that a change in the
// size of one cannot make a reader meet an edge of another twice.
struct SpanRange {
  struct Position {
    std::size_t span = 0;
    std::size_t entry = 0;
  };

  // False once there is no more. An object is there, though it may be another one by now.
  template <class Visit>
  [[gnu::always_inline]] bool read_on(std::size_t most, Visit&& visit) {
    const TypeInfo& type = type_of(object);
    if (span >= type.spans.size()) return false;
    const Span edges(object, type.spans[span]);
    end = std::min(end, edges.size());
    if (edges.info().is_simple()) [[likely]] {
      const std::size_t stop = std::min(end, next + most);
      edges.for_each_between(next, stop, visit);
      next = stop;
    } else {
      walk_on(most, [&visit](Place edge) { visit(edge); });
    }
    return next < end;
  }
  // The same for a span that is not simple. Returns how many entries it read.
  std::size_t walk_on(std::size_t most, PlaceVisitor visit);

  // Gives up the later half of its entries.
  SpanRange split() noexcept {
    const std::size_t middle = next + (end - next + 1) / 2;
    return {object, span, middle, std::exchange(end, middle)};
  }

  Header* object;
  std::size_t span;
  std::size_t next;
  std::size_t end;
  // How far it has got in the container of entry `next`, in the one inside that, and so on. It
  // keeps no pointer, since their storage may be replaced between two calls.
  std::vector<Position> inside{};
};

// Visits spans until about `most` edges have been, and adds the others to `later`. Returns how many
// it visited.
template <class Visit>
[[gnu::always_inline]] inline std::size_t read_short_spans(Header* object, const TypeInfo& type,
                                                           std::size_t most,
                                                           std::vector<SpanRange>& later,
                                                           Visit&& visit) {
  std::size_t read = 0;
  for (const SpanInfo& info : type.spans) {
    const Span span(object, info);
    if (span.size() == 0) continue;
    if (info.is_simple() && span.size() <= most - read) [[likely]] {
      span.for_each(visit);
      read += span.size();
      continue;
    }
    SpanRange rest{object, static_cast<std::size_t>(&info - type.spans.data()), 0, span.size()};
    if (!info.is_simple()) read += rest.walk_on(most - read, [&visit](Place edge) { visit(edge); });
    if (rest.next < rest.end) later.push_back(std::move(rest));
  }
  return read;
}

}  // namespace ftgc::detail
