// The exported forms of the inline functions, their slow paths, and edges that threads share.
#define FTGC_NO_INLINE
#define FTGC_DETAIL_DEFINE_EXPORTED_FORMS
#include <ftgc/atomic_field.h>
#include <ftgc/detail/tagged_slot.h>

#include <cstddef>

#include "runtime/c/boundary.h"

using namespace ftgc::detail;
using namespace ftgc::detail::c;

static_assert(sizeof(ftgc_object) == sizeof(Header));
static_assert(offsetof(ftgc_object, ob_tid) == offsetof(Header, ob_tid));
static_assert(offsetof(ftgc_object, ob_ref_local) == offsetof(Header, ob_ref_local));

namespace {

using SharedEdge = ftgc::AtomicField<ftgc::Object>;
static_assert(sizeof(SharedEdge) == sizeof(void*));

}  // namespace

void ftgc_detail_retain_slow(ftgc_object* object) { retain_slow(as_header(object)); }

void ftgc_detail_drop_slow(ftgc_object* object) { drop_slow(as_header(object)); }

void ftgc_detail_drop_at_floor(ftgc_object* object, uint32_t left) {
  left == 0 ? die(as_header(object)) : answer_raised_floor(as_header(object));
}

void ftgc_decref_later(const void* object) { drop_later(as_header(object)); }

bool ftgc_try_incref(void* object) {
  return object != nullptr && try_retain_by_address(as_header(object));
}

void* ftgc_atomic_load(const void* edge) { return load_retained(*static_cast<const Slot*>(edge)); }

void ftgc_atomic_store(void* edge, void* target) {
  static_cast<SharedEdge*>(edge)->store(taken(target));
}

bool ftgc_atomic_compare_and_set(void* edge, const void* expected, void* target) {
  return static_cast<SharedEdge*>(edge)->compare_and_set(shared(expected), taken(target));
}

uint64_t ftgc_tagged_atomic_load(const ftgc_encoding* encoding, const uint64_t* edge) {
  return load_retained_word(*reinterpret_cast<const Slot*>(edge), encoding_of(*encoding));
}

void ftgc_tagged_atomic_store(const ftgc_encoding* encoding, uint64_t* edge, uint64_t value) {
  const ftgc::Encoding known = encoding_of(*encoding);
  drop_if_any(target_in(known, exchange_shared_word(*reinterpret_cast<Slot*>(edge), known, value)));
}

bool ftgc_tagged_atomic_compare_and_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t expected, uint64_t value) {
  return compare_and_set_shared_word(*reinterpret_cast<Slot*>(edge), encoding_of(*encoding),
                                     expected, value);
}
