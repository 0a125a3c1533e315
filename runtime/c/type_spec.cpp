#include "runtime/c/type_spec.h"

#include <algorithm>
#include <bit>
#include <cstddef>
#include <span>
#include <string>

#include "runtime/c/boundary.h"

namespace ftgc::detail::c {
namespace {

constexpr std::size_t kFirstSpecSize = offsetof(ftgc_type_spec, context) + sizeof(void*);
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
  if (spec.traverse != nullptr &&
      (spec.edge_count != 0 || (spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0)) {
    refuse(spec, "a type with traverse reports all its edges there, so it may list none");
  }
  if ((spec.edge_offsets == nullptr) != (spec.edge_count == 0)) {
    refuse(spec, "edge_offsets and edge_count go together: give both or neither");
  }
  if (spec.edge_count > spec.size / sizeof(void*)) {
    refuse(spec,
           "edge_count is " + std::to_string(spec.edge_count) + ", more than the struct holds");
  }
}

std::vector<std::int32_t> checked_offsets(const ftgc_type_spec& spec) {
  std::vector<std::int32_t> offsets;
  for (const std::size_t offset : std::span(spec.edge_offsets, spec.edge_count)) {
    if (offset < header_size(spec) || offset > spec.size - sizeof(void*) ||
        offset % alignof(void*) != 0) {
      refuse(spec, "edge offset " + std::to_string(offset) +
                       " is not that of an aligned pointer between the header and size");
    }
    offsets.push_back(static_cast<std::int32_t>(offset));
  }
  std::ranges::sort(offsets);
  if (const auto twice = std::ranges::adjacent_find(offsets); twice != offsets.end()) {
    refuse(spec, "edge offset " + std::to_string(*twice) +
                     " is listed twice, which would count its reference twice");
  }
  return offsets;
}

}  // namespace

CheckedSpec check_spec(const ftgc_type_spec* given) {
  const ftgc_type_spec spec = read_struct("spec", given, kFirstSpecSize);
  required(spec.name, "spec->name");
  check_flags("spec->flags", spec.flags, FTGC_TYPE_ITEMS_ARE_EDGES | FTGC_TYPE_IMMUTABLE);
  check_layout(spec);
  check_slots(spec);
  return {spec, checked_offsets(spec)};
}

}  // namespace ftgc::detail::c
