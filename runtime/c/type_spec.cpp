#include "runtime/c/type_spec.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <set>
#include <span>
#include <string>

#include "runtime/c/boundary.h"
#include "runtime/c/wide_arrays.h"

namespace ftgc::detail::c {
namespace {

// The limits of C++ types.
constexpr std::size_t kSizeLimit = std::size_t{1} << 31U;
constexpr std::uint32_t kLargestAlignment = 1U << 20U;

[[noreturn]] void refuse(const ftgc_type_spec& spec, const std::string& cause) {
  throw Error("type \"" + std::string(spec.name) + "\": " + cause);
}

std::size_t header_size(const ftgc_type_spec& spec) {
  return spec.item_size != 0 ? sizeof(ftgc_var_object) : sizeof(ftgc_object);
}

void check_layout(const ftgc_type_spec& spec) {
  if (spec.size < header_size(spec)) {
    refuse(spec, "size is " + std::to_string(spec.size) + ", but the struct must begin with an " +
                     (spec.item_size != 0 ? "ftgc_var_object" : "ftgc_object"));
  }
  if (spec.size >= kSizeLimit) refuse(spec, "size is limited to 2 GiB; use items for more");
  if (spec.alignment != 0 &&
      (!std::has_single_bit(spec.alignment) || spec.alignment > kLargestAlignment)) {
    refuse(spec, "alignment must be a power of two, and at most 1 MiB");
  }
  if ((spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0 &&
      (spec.item_size != sizeof(void*) || spec.size % alignof(void*) != 0)) {
    refuse(spec, "with FTGC_TYPE_ITEMS_ARE_EDGES, the items must be an array of pointers");
  }
}

void check_slots(const ftgc_type_spec& spec) {
  if ((spec.traverse == nullptr) != (spec.clear == nullptr)) {
    refuse(spec, "traverse and clear go together: give both or neither");
  }
  const bool lists_items =
      spec.item_edge_count != 0 || spec.item_tagged_count != 0 || spec.item_wide_count != 0;
  const bool items_are_edges = (spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0;
  if (spec.traverse != nullptr &&
      (spec.edge_count != 0 || spec.tagged_count != 0 || spec.wide_count != 0 ||
       spec.wide_array_count != 0 || lists_items || items_are_edges)) {
    refuse(spec, "a type with traverse reports all its edges there, so it may list none");
  }
  if (lists_items && items_are_edges) {
    refuse(spec, "with FTGC_TYPE_ITEMS_ARE_EDGES each item is an edge, so none may be listed");
  }
  if (lists_items && (spec.item_size == 0 || spec.item_size >= kSizeLimit ||
                      spec.item_size % sizeof(Slot) != 0 || spec.size % sizeof(Slot) != 0)) {
    refuse(spec, "items with edges need an item_size and a size that are multiples of 8");
  }
}

Encoding checked_encoding(const ftgc_type_spec& spec) {
  if (spec.tagged_count == 0 && spec.item_tagged_count == 0) return {};
  if (spec.encoding == nullptr) refuse(spec, "it lists tagged values, so it needs an encoding");
  const Encoding encoding = encoding_of(*spec.encoding);
  if (!spares_addresses(encoding)) {
    refuse(spec, "the encoding's mask may use only the low 3 and the high 16 bits");
  }
  if (!has_possible_tags(encoding)) {
    refuse(spec, "the encoding's tag and last_tag must lie under its mask, in that order");
  }
  if (address_in(encoding, encoding.nil) != 0) {
    refuse(spec, "the encoding's nil must be an immediate");
  }
  return encoding;
}

// What the spans of its wide values share. The column is that of the payload in a value.
SpanInfo checked_wide_span(const ftgc_type_spec& spec) {
  if (spec.wide_count == 0 && spec.item_wide_count == 0 && spec.wide_array_count == 0) return {};
  if (spec.wide_encoding == nullptr)
    refuse(spec, "it lists wide values, so it needs a wide_encoding");
  const Encoding tags = encoding_of(spec.wide_encoding->tags);
  if (!has_possible_tags(tags)) {
    refuse(spec, "the wide encoding's tag and last_tag must lie under its mask, in that order");
  }
  if (has_reference_tag(tags, tags.nil))
    refuse(spec, "the wide encoding's nil must be the tag of no reference");
  const bool tag_is_first = spec.wide_encoding->tag_is_first;
  return {.stride = kWideBytes,
          .column = tag_is_first ? kWideBytes / 2 : 0,
          .holds = SpanInfo::Holds::wide_values,
          .words_to_tag = static_cast<std::int8_t>(tag_is_first ? -1 : 1),
          .encoding = tags};
}

// Checks the lists of one struct: the object's own, or an item's.
class OffsetChecker {
 public:
  OffsetChecker(const ftgc_type_spec& spec, std::size_t first, std::size_t end,
                const char* bounds) noexcept
      : spec_(spec), first_(first), end_(end), bounds_(bounds) {}

  // Ascending. `name` begins those of the list's two members.
  std::vector<std::int32_t> check(const std::string& name, const std::size_t* list,
                                  std::size_t count, std::size_t bytes = sizeof(Slot)) {
    if ((list == nullptr) != (count == 0)) {
      refuse(spec_, name + "_offsets and " + name + "_count go together: give both or neither");
    }
    if (count > end_ / bytes) {
      refuse(spec_, name + "_count is " + std::to_string(count) + ", more than the struct holds");
    }
    std::vector<std::int32_t> offsets;
    for (const std::size_t offset : std::span(list, count)) {
      const std::string edge = name + " offset " + std::to_string(offset);
      if (offset < first_ || offset > end_ - bytes || offset % alignof(Slot) != 0) {
        refuse(spec_, edge + " is not that of an aligned " +
                          (bytes == sizeof(Slot) ? "pointer " : "struct of two words ") + bounds_);
      }
      if (!seen_.insert(offset).second ||
          (bytes != sizeof(Slot) && !seen_.insert(offset + sizeof(Slot)).second)) {
        refuse(spec_, edge + " is listed twice, which would count its reference twice");
      }
      offsets.push_back(static_cast<std::int32_t>(offset));
    }
    std::ranges::sort(offsets);
    return offsets;
  }

 private:
  const ftgc_type_spec& spec_;
  std::size_t first_;
  std::size_t end_;
  const char* bounds_;
  std::set<std::size_t> seen_;
};

// The count is written before the object is tracked and never again, so a scan may read it.
Entries find_items(const void* item_count) noexcept {
  return {item_count, *static_cast<const std::size_t*>(item_count)};
}

// For the edge at that offset of each item. `span` says what kind it is.
SpanInfo span_of_items(const ftgc_type_spec& spec, std::int32_t offset, SpanInfo span) {
  span.find = find_items;
  span.offset = offsetof(ftgc_var_object, item_count);
  span.member_bytes = sizeof(std::size_t);
  span.stride = static_cast<std::uint32_t>(spec.item_size);
  span.column +=
      static_cast<std::uint32_t>(spec.size) + static_cast<std::uint32_t>(offset - span.offset);
  return span;
}

void list_wide_values(CheckedSpec& checked, OffsetChecker& members, OffsetChecker& items) {
  const ftgc_type_spec& spec = checked.spec;
  const SpanInfo wide = checked_wide_span(spec);
  for (const std::int32_t offset :
       members.check("wide", spec.wide_offsets, spec.wide_count, kWideBytes)) {
    SpanInfo* last = checked.spans.empty() ? nullptr : &checked.spans.back();
    if (last == nullptr || last->is_simple() ||
        offset - last->offset != static_cast<std::int32_t>(last->count * kWideBytes)) {
      last = &checked.spans.emplace_back(wide);
      last->offset = offset;
    }
    ++last->count;
  }
  for (const std::int32_t offset :
       items.check("item_wide", spec.item_wide_offsets, spec.item_wide_count, kWideBytes)) {
    checked.spans.push_back(span_of_items(spec, offset, wide));
  }
  for (const std::int32_t offset : members.check("wide_array", spec.wide_array_offsets,
                                                 spec.wide_array_count, sizeof(ftgc_wide_array))) {
    SpanInfo& array = checked.spans.emplace_back(wide);
    array.find = find_wide_values;
    array.offset = offset;
    array.member_bytes = sizeof(ftgc_wide_array);
  }
}

void list_edges(CheckedSpec& checked) {
  const ftgc_type_spec& spec = checked.spec;
  const Encoding encoding = checked_encoding(spec);
  std::vector<SpanInfo>& spans = checked.spans;

  OffsetChecker members(spec, header_size(spec), spec.size, "between the header and size");
  checked.offsets = members.check("edge", spec.edge_offsets, spec.edge_count);
  for (const std::int32_t offset :
       members.check("tagged", spec.tagged_offsets, spec.tagged_count)) {
    spans.emplace_back();
    spans.resize(append_tagged_edge(std::span(spans).first(spans.size() - 1), offset, encoding));
  }

  OffsetChecker items(spec, 0, spec.item_size, "within item_size");
  for (const std::int32_t offset :
       items.check("item_edge", spec.item_edge_offsets, spec.item_edge_count)) {
    spans.push_back(span_of_items(spec, offset, {.holds = SpanInfo::Holds::addresses}));
  }
  for (const std::int32_t offset :
       items.check("item_tagged", spec.item_tagged_offsets, spec.item_tagged_count)) {
    spans.push_back(span_of_items(spec, offset, {.encoding = encoding}));
  }
  if ((spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0) {
    spans.push_back(span_of_items(spec, 0, {.holds = SpanInfo::Holds::addresses}));
  }
  list_wide_values(checked, members, items);
}

}  // namespace

CheckedSpec check_spec(const ftgc_type_spec* given) {
  CheckedSpec checked{read_struct("spec", given), {}, {}};
  const ftgc_type_spec& spec = checked.spec;
  required(spec.name, "spec->name");
  check_flags("spec->flags", spec.flags,
              FTGC_TYPE_ITEMS_ARE_EDGES | FTGC_TYPE_IMMUTABLE | FTGC_TYPE_THREAD_BOUND);
  check_layout(spec);
  check_slots(spec);
  list_edges(checked);
  return checked;
}

}  // namespace ftgc::detail::c
