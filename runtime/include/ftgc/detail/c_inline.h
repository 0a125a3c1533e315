// The inline functions of ftgc_c.h, which alone includes this. They are the owner's paths of
// detail/counting.h, which gives the reason for each memory order.
#ifndef FTGC_DETAIL_C_INLINE_H_
#define FTGC_DETAIL_C_INLINE_H_

// Neither form draws a warning in its own language. A count is no part of an object's value, so the
// header loses its const.
#ifdef __cplusplus
#define FTGC_DETAIL_NULL nullptr
#define FTGC_DETAIL_HEADER(object) (static_cast<ftgc_object*>(const_cast<void*>(object)))
#define FTGC_DETAIL_SLOT(edge) (static_cast<ftgc_detail_slot*>(edge))
#define FTGC_DETAIL_ADDRESS(edge) (static_cast<void*>(&(edge)))
#else
#define FTGC_DETAIL_NULL NULL
#define FTGC_DETAIL_HEADER(object) ((ftgc_object*)(uintptr_t)(object))
#define FTGC_DETAIL_SLOT(edge) ((ftgc_detail_slot*)(edge))
#define FTGC_DETAIL_ADDRESS(edge) ((void*)&(edge))
#endif

#if !defined(FTGC_NO_INLINE) || defined(FTGC_DETAIL_DEFINE_EXPORTED_FORMS)

#ifdef __cplusplus
extern "C" {
#endif

// A host declares its edges as pointers to its own structs.
typedef void* __attribute__((may_alias)) ftgc_detail_slot;

enum { FTGC_DETAIL_NOBODY = 2 };

#pragma GCC diagnostic push
#pragma GCC diagnostic ignored "-Wredundant-decls"  // detail/header.h declares it too
extern __attribute__((tls_model("initial-exec"))) __thread uintptr_t ftgc_detail_owner_id;
#pragma GCC diagnostic pop

void ftgc_detail_retain_slow(ftgc_object* object);
void ftgc_detail_drop_slow(ftgc_object* object);
void ftgc_detail_drop_last_local(ftgc_object* object);
void* ftgc_detail_exchange_edge_slow(void* edge, void* target);

// NOLINTBEGIN(misc-definitions-in-headers): static inline, except in the one file that exports them

FTGC_DETAIL_INLINE void ftgc_incref(const void* object) {
  ftgc_object* header = FTGC_DETAIL_HEADER(object);
  if (!header) return;
  if (__builtin_expect(__atomic_load_n(&header->ob_tid, __ATOMIC_RELAXED) == ftgc_detail_owner_id,
                       1)) {
    const uint32_t count = __atomic_load_n(&header->ob_ref_local, __ATOMIC_RELAXED) + 1;
    if (__builtin_expect(count != 0, 1)) {
      __atomic_store_n(&header->ob_ref_local, count, __ATOMIC_RELAXED);
      return;
    }
  }
  ftgc_detail_retain_slow(header);
}

FTGC_DETAIL_INLINE void ftgc_decref(const void* object) {
  ftgc_object* header = FTGC_DETAIL_HEADER(object);
  if (!header) return;
  if (__builtin_expect(__atomic_load_n(&header->ob_tid, __ATOMIC_RELAXED) == ftgc_detail_owner_id,
                       1)) {
    const uint32_t count = __atomic_load_n(&header->ob_ref_local, __ATOMIC_RELAXED) - 1;
    __atomic_store_n(&header->ob_ref_local, count, __ATOMIC_RELEASE);
    if (count == 0) ftgc_detail_drop_last_local(header);
    return;
  }
  ftgc_detail_drop_slow(header);
}

FTGC_DETAIL_INLINE void* ftgc_newref(void* object) {
  ftgc_incref(object);
  return object;
}

FTGC_DETAIL_INLINE void ftgc_setref(void* edge, void* target) {
  void* old;
  if (__builtin_expect(ftgc_detail_owner_id == FTGC_DETAIL_NOBODY, 0)) {
    old = ftgc_detail_exchange_edge_slow(edge, target);
  } else {
    old = __atomic_load_n(FTGC_DETAIL_SLOT(edge), __ATOMIC_RELAXED);
    __atomic_store_n(FTGC_DETAIL_SLOT(edge), target, __ATOMIC_RELAXED);
  }
  ftgc_decref(old);
}

// NOLINTEND(misc-definitions-in-headers)

#ifdef __cplusplus
}  // extern "C"
#endif

#endif  // definitions are wanted
#endif  // FTGC_DETAIL_C_INLINE_H_
