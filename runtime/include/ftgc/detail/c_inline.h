// The inline functions of ftgc_c.h, which alone includes this.
#ifndef FTGC_DETAIL_C_INLINE_H_
#define FTGC_DETAIL_C_INLINE_H_

// Neither form draws a warning in its own language. A count is no part of an object's value, so the
// header loses its const.
#ifdef __cplusplus
#define FTGC_DETAIL_NULL nullptr
#define FTGC_DETAIL_HEADER(object) (static_cast<ftgc_object*>(const_cast<void*>(object)))
#define FTGC_DETAIL_SLOT(edge) (static_cast<ftgc_detail_slot*>(edge))
#define FTGC_DETAIL_ADDRESS(edge) (static_cast<void*>(&(edge)))
#define FTGC_DETAIL_POINTER(word) (reinterpret_cast<void*>(word))
#else
#define FTGC_DETAIL_NULL NULL
#define FTGC_DETAIL_HEADER(object) ((ftgc_object*)(uintptr_t)(object))
#define FTGC_DETAIL_SLOT(edge) ((ftgc_detail_slot*)(edge))
#define FTGC_DETAIL_ADDRESS(edge) ((void*)&(edge))
#define FTGC_DETAIL_POINTER(word) ((void*)(word))
#endif

#if !defined(FTGC_NO_INLINE) || defined(FTGC_DETAIL_DEFINE_EXPORTED_FORMS)

#include <ftgc/detail/owner_count.h>

#ifdef __cplusplus
extern "C" {
#endif

void ftgc_detail_retain_slow(ftgc_object* object);
void ftgc_detail_drop_slow(ftgc_object* object);
void ftgc_detail_drop_at_floor(ftgc_object* object, uint32_t left);

__attribute__((always_inline)) static inline void ftgc_detail_incref(const void* object) {
  ftgc_object* header = FTGC_DETAIL_HEADER(object);
  if (!header) return;
  if (!ftgc_detail_owns(&header->ob_tid) || !ftgc_detail_count_up(&header->ob_ref_local)) {
    if (!ftgc_detail_is_immortal(&header->ob_ref_shared)) ftgc_detail_retain_slow(header);
  }
}

__attribute__((always_inline)) static inline void ftgc_detail_decref(const void* object) {
  ftgc_object* header = FTGC_DETAIL_HEADER(object);
  if (!header) return;
  if (!ftgc_detail_owns(&header->ob_tid)) {
    if (!ftgc_detail_is_immortal(&header->ob_ref_shared)) ftgc_detail_drop_slow(header);
  } else {
    const uint32_t left = ftgc_detail_count_down(&header->ob_ref_local);
    if (ftgc_detail_is_at_floor(left)) ftgc_detail_drop_at_floor(header, left);
  }
}

// NOLINTBEGIN(misc-definitions-in-headers): static inline, except in the one file that exports them

FTGC_DETAIL_INLINE void ftgc_incref(const void* object) { ftgc_detail_incref(object); }
FTGC_DETAIL_INLINE void ftgc_decref(const void* object) { ftgc_detail_decref(object); }

// gcc leaves those two out of line in a large function. They cannot be forced inline themselves,
// since gcc -Og then refuses a call through their address.
#define ftgc_incref(...) ftgc_detail_incref(__VA_ARGS__)
#define ftgc_decref(...) ftgc_detail_decref(__VA_ARGS__)

FTGC_DETAIL_INLINE void* ftgc_newref(void* object) {
  ftgc_incref(object);
  return object;
}

FTGC_DETAIL_INLINE void ftgc_setref(void* edge, void* target) {
  ftgc_decref(ftgc_detail_exchange_edge(FTGC_DETAIL_SLOT(edge), target));
}

FTGC_DETAIL_INLINE void* ftgc_tagged_object(const ftgc_encoding* encoding, uint64_t value) {
  const uint64_t more_tags = encoding->last_tag != 0 ? encoding->last_tag - encoding->tag : 0;
  if ((value & encoding->mask) - encoding->tag > more_tags) return FTGC_DETAIL_NULL;
  return FTGC_DETAIL_POINTER(value & UINT64_C(0x0000FFFFFFFFFFF8));
}

FTGC_DETAIL_INLINE void ftgc_tagged_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t value) {
  void* leaving = ftgc_tagged_object(encoding, *edge);
  void* slot = edge;
  ftgc_detail_overwrite_edge(FTGC_DETAIL_SLOT(slot), FTGC_DETAIL_POINTER(value), leaving);
  ftgc_decref(leaving);
}

FTGC_DETAIL_INLINE void* ftgc_wide_object(const ftgc_wide_encoding* encoding, const void* value) {
  const ftgc_encoding* tags = &encoding->tags;
  const uint64_t more_tags = tags->last_tag != 0 ? tags->last_tag - tags->tag : 0;
  uint64_t words[2];
  __builtin_memcpy(&words, value, sizeof words);
  if ((words[!encoding->tag_is_first] & tags->mask) - tags->tag > more_tags)
    return FTGC_DETAIL_NULL;
  return FTGC_DETAIL_POINTER(words[encoding->tag_is_first]);
}

FTGC_DETAIL_INLINE void ftgc_wide_set(const ftgc_wide_encoding* encoding, void* edge,
                                      const void* value) {
  void* leaving = ftgc_wide_object(encoding, edge);
  void* words[2];
  __builtin_memcpy(&words, value, sizeof words);
  ftgc_detail_overwrite_wide(FTGC_DETAIL_SLOT(edge), words[0], words[1]);
  ftgc_decref(leaving);
}

// NOLINTEND(misc-definitions-in-headers)

#ifdef __cplusplus
}  // extern "C"
#endif

#endif  // definitions are wanted
#endif  // FTGC_DETAIL_C_INLINE_H_
