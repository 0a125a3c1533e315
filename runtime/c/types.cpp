// Types made from a spec, and their instances.
#include <ftgc/make.h>
#include <ftgc/object_state.h>

#include <algorithm>
#include <cstring>
#include <limits>
#include <memory>
#include <new>
#include <span>
#include <string>
#include <utility>

#include "gc/heap/edges.h"
#include "gc/heap/layout.h"
#include "runtime/c/boundary.h"
#include "runtime/c/type_spec.h"
#include "runtime/c/wide_arrays.h"
#include "threads/system/cancellation.h"

using namespace ftgc::detail;
using namespace ftgc::detail::c;

// Its name, outside any namespace, is what leak reports show.
struct ftgc_type final : ftgc::Object {
  ftgc_type(ftgc::TailSpace<std::uint64_t> space, const CheckedSpec& checked);

  ftgc::Field<ftgc::Object> owner;
  using Edges = ftgc::Edges<&ftgc_type::owner>;
  // An immutable instance can be untracked only after its type has been.
  static constexpr bool immutable_edges = true;

  std::string name;
  // The spans and then the offsets: in the block, where a scan may still read them after death.
  ftgc::Tail<std::uint64_t> tables;
  ftgc_type_spec spec;  // its name, owner, encoding and offsets are stale: use the members here
  TypeInfo instances;
  friend const TypeInfo* held_type_record(const ftgc_type* type) { return &type->instances; }
};

namespace {

// Only its address matters: it is the identity of every record made here.
char made_from_spec = 0;

const ftgc_type_spec& spec_of(Header* object) noexcept {
  return object_of<ftgc_type>(type_of(object).holder)->spec;
}

int report_copy(void* target, void* sink_address) {
  auto& sink = *static_cast<EdgeSink*>(sink_address);
  Slot copy(as_header(target));
  sink.accept(sink, copy, kUntagged);
  return 0;
}

void run_destroying_slots(Header* object) noexcept {
  const ftgc_type_spec& spec = spec_of(object);
  if (spec.clear == nullptr && spec.destroy == nullptr) return;
  const NoCancel no_cancel;
  if (spec.clear != nullptr) spec.clear(object);
  if (spec.destroy != nullptr) spec.destroy(object);
}

void destroy_with_tables(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  for_each_slot_at_offset(object, type, [](UntaggedPlace edge) { destroy_edge(edge.slot); });
  for (const SpanInfo& info : type.spans) {
    const Span span(object, info);
    in_steps(span.size(), LockUse::keep, [&span](std::size_t i, std::size_t end) {
      if (!span.info().is_simple())
        return span.for_each_between(i, end, [](auto edge) { drop_if_any(edge.take()); });
      for (; i != end; ++i) destroy_word(span[i].slot, span[i].encoding);
    });
    if (info.find == find_wide_values) free_wide_array(&slot_at(object, info.offset));
  }
  run_destroying_slots(object);
}

void describe_slots(const ftgc_type_spec& spec, TypeInfo& type) noexcept {
  const bool has_tables = type.offset_count != 0 || !type.spans.empty();
  type.destroy = has_tables ? destroy_with_tables : run_destroying_slots;
  if (spec.traverse != nullptr) {
    type.flags |= kTracked | kCustomTraced;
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

[[noreturn, gnu::noinline]] void refuse_type() {
  throw ftgc::Error("type was not made by ftgc_type_new");
}

[[gnu::always_inline]] inline const ftgc_type& checked_type(ftgc_type* type) {
  if (ftgc::exact_cast<ftgc_type>(required(type, "type")) == nullptr) refuse_type();
  return *type;
}

// Calls run(from, to) over the bytes after an object's header.
template <class Run>
[[gnu::always_inline]] inline void over_body(std::size_t size, LockUse lock, Run run) {
  in_steps<kLoopStep * sizeof(Slot)>(
      size - sizeof(Header), lock,
      [run](std::size_t from, std::size_t to) { run(sizeof(Header) + from, sizeof(Header) + to); });
}

[[gnu::always_inline]] inline std::size_t size_with(const ftgc_type& type, std::size_t item_count) {
  std::size_t bytes = 0;
  if (__builtin_mul_overflow(item_count, type.spec.item_size, &bytes) ||
      bytes > std::numeric_limits<std::size_t>::max() / 2) {
    throw std::bad_array_new_length();
  }
  return type.spec.size + bytes;
}

// Zeroed and given its length, and then filled, before it is tracked, so that a traversal never
// meets stale bytes.
template <bool IsTracked, class Fill>
[[gnu::always_inline]] inline void* make_instance(const TypeInfo& type, std::size_t size,
                                                  std::size_t item_count, Fill fill) {
  const bool is_small = is_cached(type, size) && (type.flags & kThreadBound) == 0;
  const Shape shape{.bytes = is_small ? round_to_block(size) : 0, .tracked = IsTracked};
  const Allocation block = allocate_instance(shape, true, type, size);
  auto* bytes = static_cast<char*>(block.memory);
  if (is_small) [[likely]] {
    for (std::size_t at = sizeof(Header); at < size; at += kBlockAlignment) {
      std::memset(bytes + at, 0, kBlockAlignment);
      asm("" : "+r"(at));  // or the compiler would call memset, which is slower for so few bytes
    }
  } else {
    over_body(size, LockUse::share, [bytes](std::size_t from, std::size_t to) {
      std::memset(bytes + from, 0, to - from);
    });
  }
  auto* object = ::new (block.memory) Header(new_header());
  if (item_count != 0) static_cast<ftgc_var_object*>(block.memory)->item_count = item_count;
  fill(object);
  // Any size but zero selects the inline path.
  constexpr Shape kSmall{.bytes = kBlockAlignment, .tracked = IsTracked};
  is_small ? adopt_object<kSmall>(object, true, type, block.epoch)
           : adopt_object(object, type, block.epoch);
  return object;
}

template <class Fill>
[[gnu::always_inline]] inline void* make_instance(const ftgc_type& type, std::size_t item_count,
                                                  Fill fill) {
  const std::size_t size = size_with(type, item_count);
  return (type.instances.flags & kTracked) != 0
             ? make_instance<true>(type.instances, size, item_count, fill)
             : make_instance<false>(type.instances, size, item_count, fill);
}

void require_items(const ftgc_type& type) {
  if (type.spec.item_size == 0) throw ftgc::Error("type \"" + type.name + "\" has no item_size");
}

// The caller keeps the original's writers out, and may be doing so by the single lock.
void copy_instance(const ftgc_var_object& original, Header* copy, const ftgc_type& type) {
  auto* to = reinterpret_cast<ftgc_var_object*>(copy);
  const std::size_t item_count = to->item_count;
  over_body(size_with(type, std::min(item_count, original.item_count)), LockUse::keep,
            [&](std::size_t from, std::size_t end) {
              std::memcpy(reinterpret_cast<char*>(to) + from,
                          reinterpret_cast<const char*>(&original) + from, end - from);
            });
  to->item_count = item_count;
  std::size_t counted = 0;
  for_each_listed_slot(copy, type.instances, [&counted](auto edge) {
    retain_if_any(edge.target());
    if (++counted % kLoopStep == 0) pause_point(LockUse::keep);
  });
}

std::size_t words_for_tables(const CheckedSpec& checked) noexcept {
  const std::size_t bytes =
      std::span(checked.spans).size_bytes() + std::span(checked.offsets).size_bytes();
  return (bytes + sizeof(std::uint64_t) - 1) / sizeof(std::uint64_t);
}

}  // namespace

ftgc_type::ftgc_type(ftgc::TailSpace<std::uint64_t> space, const CheckedSpec& checked)
    : owner(shared(checked.spec.owner)),
      name(checked.spec.name),
      tables(std::move(space)),
      spec(checked.spec) {
  auto* spans = reinterpret_cast<SpanInfo*>(tables.data());
  auto* offsets = reinterpret_cast<std::int32_t*>(spans + checked.spans.size());
  std::uninitialized_copy(checked.spans.begin(), checked.spans.end(), spans);
  std::uninitialized_copy(checked.offsets.begin(), checked.offsets.end(), offsets);
  instances.spans = {spans, checked.spans.size()};
  instances.offsets = offsets;
  instances.offset_count = static_cast<std::uint32_t>(checked.offsets.size());

  instances.flags = kHasHolder;
  // With no owner, a type leads nowhere, so no cycle can pass through a leaf's reference to it.
  if (!checked.offsets.empty() || owner) instances.flags |= kTracked;
  if (!checked.spans.empty()) instances.flags |= kTracked | kHasSpan;
  if ((spec.flags & FTGC_TYPE_IMMUTABLE) != 0) instances.flags |= kImmutable;
  if (spec.alignment > kBlockAlignment) instances.flags |= kOverAligned;
  instances.size = spec.size;
  if ((spec.flags & FTGC_TYPE_THREAD_BOUND) != 0) {
    instances.flags |= kThreadBound;
    instances.size += sizeof(void*);
  }
  instances.item_size = spec.item_size;
  instances.alignment = std::max<std::uint32_t>(spec.alignment, kBlockAlignment);
  instances.holder = header_of(this);
  instances.identity = &made_from_spec;
  instances.name = name;
  describe_slots(spec, instances);
  if ((instances.flags & (kIrregularSize | kFinalizerFlags | kThreadBound)) == 0) {
    instances.die = death_of_instances(instances);
  }
  publish(instances.holder);
}

ftgc_type* ftgc_type_new(const ftgc_type_spec* spec) {
  return guarded(__func__, [&] {
    const CheckedSpec checked = check_spec(spec);
    auto type = ftgc::make_with_tail<ftgc_type, std::uint64_t>(words_for_tables(checked), checked);
    return object_of<ftgc_type>(Access::take(type));
  });
}

ftgc_type* ftgc_type_of(const void* object) {
  const TypeInfo* type = type_if_finished(as_header(object));
  if (type == nullptr || type->identity != &made_from_spec) return nullptr;
  return object_of<ftgc_type>(type->holder);
}

void* ftgc_type_owner(const ftgc_type* type) { return type->owner.get(); }

void* ftgc_type_context(const ftgc_type* type) { return type->spec.context; }

const char* ftgc_type_name(const ftgc_type* type) { return type->name.c_str(); }

void* ftgc_new(ftgc_type* type) {
  return guarded(__func__, [&] { return make_instance(checked_type(type), 0, [](Header*) {}); });
}

void* ftgc_new_var(ftgc_type* type, std::size_t item_count) {
  return guarded(__func__, [&] {
    require_items(checked_type(type));
    return make_instance(*type, item_count, [](Header*) {});
  });
}

void* ftgc_copy_var(const void* object, std::size_t item_count) {
  return guarded(__func__, [&] {
    const ftgc_type* type = ftgc_type_of(required(object, "object"));
    if (type == nullptr) throw ftgc::Error("object was not made by ftgc_new_var");
    require_items(*type);
    const ftgc_type_spec& spec = type->spec;
    if (spec.traverse != nullptr || spec.finalize != nullptr || spec.legacy_finalize != nullptr ||
        spec.destroy != nullptr || spec.wide_array_count != 0) {
      throw ftgc::Error(
          "type \"" + type->name +
          "\" has a traverse, finalizer, destroy or wide array, so its bytes cannot be copied");
    }
    // Making an object may run finalizers, which may overwrite the edge that the caller read.
    const ftgc::Ref<ftgc::Object> kept = shared(object);
    return make_instance(*type, item_count, [&](Header* copy) {
      copy_instance(*static_cast<const ftgc_var_object*>(object), copy, *type);
    });
  });
}
