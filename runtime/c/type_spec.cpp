#include "runtime/c/type_spec.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <set>
#include <span>
#include <string>

#include "runtime/c/boundary.h"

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
  const bool lists_items = spec.item_edge_count != 0 || spec.item_tagged_count != 0;
  const bool items_are_edges = (spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0;
  if (spec.traverse != nullptr &&
      (spec.edge_count != 0 || spec.tagged_count != 0 || lists_items || items_are_edges)) {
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

// Checks the lists of one struct: the object's own, or an item's.
class OffsetChecker {
 public:
  OffsetChecker(const ftgc_type_spec& spec, std::size_t first, std::size_t end,
                const char* bounds) noexcept
      : spec_(spec), first_(first), end_(end), bounds_(bounds) {}

  // Ascending. `name` begins those of the list's two members.
  std::vector<std::int32_t> check(const std::string& name, const std::size_t* list,
                                  std::size_t count) {
    if ((list == nullptr) != (count == 0)) {
      refuse(spec_, name + "_offsets and " + name + "_count go together: give both or neither");
    }
    if (count > end_ / sizeof(Slot)) {
      refuse(spec_, name + "_count is " + std::to_string(count) + ", more than the struct holds");
    }
    std::vector<std::int32_t> offsets;
    for (const std::size_t offset : std::span(list, count)) {
      const std::string edge = name + " offset " + std::to_string(offset);
      if (offset < first_ || offset > end_ - sizeof(Slot) || offset % alignof(Slot) != 0) {
        refuse(spec_, edge + " is not that of an aligned pointer " + bounds_);
      }
      if (!seen_.insert(offset).second) {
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

SpanInfo span_of_items(const ftgc_type_spec& spec, std::int32_t offset, const Encoding& encoding) {
  constexpr std::int32_t kCountOffset = offsetof(ftgc_var_object, item_count);
  return {.find = find_items,
          .offset = kCountOffset,
          .member_bytes = sizeof(std::size_t),
          .stride = static_cast<std::uint32_t>(spec.item_size),
          .column = static_cast<std::uint32_t>(spec.size - kCountOffset) +
                    static_cast<std::uint32_t>(offset),
          .is_tagged = &encoding != &kUntagged,
          .encoding = encoding};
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
    spans.push_back(span_of_items(spec, offset, kUntagged));
  }
  for (const std::int32_t offset :
       items.check("item_tagged", spec.item_tagged_offsets, spec.item_tagged_count)) {
    spans.push_back(span_of_items(spec, offset, encoding));
  }
  if ((spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0) {
    spans.push_back(span_of_items(spec, 0, kUntagged));
  }
}

}  // namespace

CheckedSpec check_spec(const ftgc_type_spec* given) {
  CheckedSpec checked{read_struct("spec", given), {}, {}};
  const ftgc_type_spec& spec = checked.spec;
  required(spec.name, "spec->name");
  check_flags("spec->flags", spec.flags, FTGC_TYPE_ITEMS_ARE_EDGES | FTGC_TYPE_IMMUTABLE);
  check_layout(spec);
  check_slots(spec);
  list_edges(checked);
  return checked;
}

}  // namespace ftgc::detail::c
