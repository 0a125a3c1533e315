// Types made from a spec, and their instances.
#include <ftgc/make.h>
#include <ftgc/object_state.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <new>
#include <span>
#include <string>
#include <utility>

#include "runtime/c/boundary.h"
#include "runtime/c/type_spec.h"
#include "threads/cancellation.h"

using namespace ftgc::detail;
using namespace ftgc::detail::c;

// Its name, outside any namespace, is what leak reports show.
struct ftgc_type final : ftgc::Object {
  ftgc_type(ftgc::TailSpace<std::int32_t> space, const CheckedSpec& checked);

  ftgc::Field<ftgc::Object> owner;
  using Edges = ftgc::Edges<&ftgc_type::owner>;
  // An immutable instance can be untracked only after its type has been.
  static constexpr bool immutable_edges = true;

  std::string name;
  ftgc::Tail<std::int32_t> offsets;  // in the block, where a scan may still read them after death
  ftgc_type_spec spec;  // its name, edge_offsets and owner are stale: use the members above
  TypeInfo instances;
  friend const TypeInfo* held_type_record(const ftgc_type* type) { return &type->instances; }
};

namespace {

// Only its address matters: it is the identity of every record made here.
char made_from_spec = 0;

const ftgc_type_spec& spec_of(Header* object) noexcept {
  return object_of<ftgc_type>(type_of(object).holder)->spec;
}

Slot* slot_at(Header* object, std::size_t offset) noexcept {
  return reinterpret_cast<Slot*>(reinterpret_cast<char*>(object) + offset);
}

// The count is written before the object is tracked and never again, so a scan may read it.
std::span<Slot> item_edges(Header* object) noexcept {
  const TypeInfo* type = object->ob_type.load(relaxed);
  if (type == nullptr) return {};
  return {slot_at(object, type->size), reinterpret_cast<ftgc_var_object*>(object)->item_count};
}

int report_copy(void* target, void* sink_address) {
  auto& sink = *static_cast<EdgeSink*>(sink_address);
  Slot copy(as_header(target));
  sink.accept(sink, copy);
  return 0;
}

void destroy_instance(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  for (const std::int32_t offset : std::span(type.offsets, type.offset_count)) {
    destroy_edge(*slot_at(object, static_cast<std::size_t>(offset)));
  }
  if (type.span != nullptr) {
    const std::span<Slot> items = type.span(object);
    in_steps(items.size(), LockUse::keep, [items](std::size_t i, std::size_t end) {
      for (; i != end; ++i) destroy_edge(items[i]);
    });
  }

  const ftgc_type_spec& spec = spec_of(object);
  if (spec.clear == nullptr && spec.destroy == nullptr) return;
  const NoCancel no_cancel;
  if (spec.clear != nullptr) spec.clear(object);
  if (spec.destroy != nullptr) spec.destroy(object);
}

void describe_slots(const ftgc_type_spec& spec, TypeInfo& type) noexcept {
  type.destroy = destroy_instance;
  if ((spec.flags & FTGC_TYPE_ITEMS_ARE_EDGES) != 0) {
    type.flags |= kTracked | kHasSpan;
    type.span = item_edges;
    type.span_source = {offsetof(ftgc_var_object, item_count), sizeof(std::size_t)};
  }
  if (spec.traverse != nullptr) {
    type.flags |= kTracked | kOpaque;
    type.traverse = [](Header* object, EdgeSink& sink) {
      spec_of(object).traverse(object, report_copy, &sink);
    };
    type.clear = [](Header* object) { spec_of(object).clear(object); };
  }
  if (spec.finalize != nullptr) {
    type.flags |= kHasFinalizer;
    type.finalize = [](Header* object) { spec_of(object).finalize(object); };
  }
  if (spec.legacy_finalize != nullptr) {
    type.flags |= kHasLegacyFinalizer;
    type.legacy_finalize = [](Header* object) { spec_of(object).legacy_finalize(object); };
  }
}

const ftgc_type& checked_type(ftgc_type* type) {
  if (ftgc::exact_cast<ftgc_type>(required(type, "type")) == nullptr) {
    throw ftgc::Error("type was not made by ftgc_type_new");
  }
  return *type;
}

// Zeroed and given its length before it is tracked, so that a traversal never meets stale bytes.
void* make_instance(const ftgc_type& type, std::size_t item_count) {
  const std::size_t size = type.spec.size + item_count * type.spec.item_size;
  const Allocation block = allocate_instance(type.instances, size);
  char* body = static_cast<char*>(block.memory) + sizeof(Header);
  const auto zero = [body](std::size_t from, std::size_t to) {
    std::memset(body + from, 0, to - from);
  };
  in_steps<kLoopStep * sizeof(Slot)>(size - sizeof(Header), LockUse::share, zero);
  auto* object = ::new (block.memory) Header(new_header());
  if (item_count != 0) static_cast<ftgc_var_object*>(block.memory)->item_count = item_count;
  adopt_object(object, type.instances, block.epoch);
  return object;
}

}  // namespace

ftgc_type::ftgc_type(ftgc::TailSpace<std::int32_t> space, const CheckedSpec& checked)
    : owner(shared(checked.spec.owner)),
      name(checked.spec.name),
      offsets(std::move(space)),
      spec(checked.spec) {
  std::ranges::copy(checked.offsets, offsets.begin());
  instances.flags = kHasHolder;
  // With no owner, a type leads nowhere, so no cycle can pass through a leaf's reference to it.
  if (!offsets.empty() || owner) instances.flags |= kTracked;
  if ((spec.flags & FTGC_TYPE_IMMUTABLE) != 0) instances.flags |= kImmutable;
  if (spec.item_size != 0) instances.flags |= kVariableSize;
  if (spec.alignment > kBlockAlignment) instances.flags |= kOverAligned;
  instances.offsets = offsets.data();
  instances.offset_count = static_cast<std::uint32_t>(offsets.size());
  instances.size = spec.size;
  instances.alignment = std::max<std::uint32_t>(spec.alignment, kBlockAlignment);
  instances.holder = header_of(this);
  instances.identity = &made_from_spec;
  instances.name = name;
  describe_slots(spec, instances);
  publish(instances.holder);
}

ftgc_type* ftgc_type_new(const ftgc_type_spec* spec) {
  return guarded(__func__, [&] {
    const CheckedSpec checked = check_spec(spec);
    auto type = ftgc::make_with_tail<ftgc_type, std::int32_t>(checked.offsets.size(), checked);
    return object_of<ftgc_type>(Access::take(type));
  });
}

ftgc_type* ftgc_type_of(const void* object) {
  const TypeInfo* type = as_header(object)->ob_type.load(relaxed);
  if (type == nullptr || type->identity != &made_from_spec) return nullptr;
  return object_of<ftgc_type>(type->holder);
}

void* ftgc_type_owner(const ftgc_type* type) { return type->owner.get(); }

void* ftgc_type_context(const ftgc_type* type) { return type->spec.context; }

const char* ftgc_type_name(const ftgc_type* type) { return type->name.c_str(); }

void* ftgc_new(ftgc_type* type) {
  return guarded(__func__, [&] { return make_instance(checked_type(type), 0); });
}

void* ftgc_new_var(ftgc_type* type, std::size_t item_count) {
  return guarded(__func__, [&] {
    const std::size_t item_size = checked_type(type).spec.item_size;
    if (item_size == 0) throw ftgc::Error("type \"" + type->name + "\" has no item_size");
    if (item_count > std::numeric_limits<std::size_t>::max() / 2 / item_size) {
      throw std::bad_array_new_length();
    }
    return make_instance(*type, item_count);
  });
}
