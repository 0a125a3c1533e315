// The owner's count and the store of an edge, for C and C++ alike. They take the fields themselves,
// since each language has its own declaration of the header.
#ifndef FTGC_DETAIL_OWNER_COUNT_H_
#define FTGC_DETAIL_OWNER_COUNT_H_

#include <ftgc/detail/inline_state.h>

#ifdef __cplusplus
extern "C" {
#endif

// Relaxed: ob_tid never becomes this thread's id except by its own hand or during a pause.
FTGC_DETAIL_ALWAYS_INLINE bool ftgc_detail_owns(const uintptr_t* ob_tid) {
  return __builtin_expect(__atomic_load_n(ob_tid, __ATOMIC_RELAXED) == ftgc_detail_owner_id(), 1);
}

enum { FTGC_DETAIL_IMMORTAL = 8 };

// Relaxed: the bit is never cleared, and a count made before it is seen does no harm.
FTGC_DETAIL_ALWAYS_INLINE bool ftgc_detail_is_immortal(const int64_t* ob_ref_shared) {
  return (__atomic_load_n(ob_ref_shared, __ATOMIC_RELAXED) & FTGC_DETAIL_IMMORTAL) != 0;
}

// False if the count is full.
FTGC_DETAIL_ALWAYS_INLINE bool ftgc_detail_count_up(uint32_t* ob_ref_local) {
  const uint32_t count = __atomic_load_n(ob_ref_local, __ATOMIC_RELAXED) + 1;
  if (__builtin_expect(count == 0, 0)) return false;
  __atomic_store_n(ob_ref_local, count, __ATOMIC_RELAXED);
  return true;
}

// Returns the count that is left.
FTGC_DETAIL_ALWAYS_INLINE uint32_t ftgc_detail_count_down(uint32_t* ob_ref_local) {
  const uint32_t count = __atomic_load_n(ob_ref_local, __ATOMIC_RELAXED) - 1;
  // Release pairs with the acquire of a thread that finds it holds the only reference.
  __atomic_store_n(ob_ref_local, count, __ATOMIC_RELEASE);
  return count;
}

// Whether that drop must go on in a slow path. The floor is read after the count was stored, so a
// thread that lost its core between its test of ob_tid and that store still hears of a disowning.
FTGC_DETAIL_ALWAYS_INLINE bool ftgc_detail_is_at_floor(uint32_t count) {
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  return count <= __atomic_load_n(&ftgc_detail_thread.drop_floor, __ATOMIC_RELAXED);
}

// True if the thread may store an edge inline. It must then lower the flag.
FTGC_DETAIL_ALWAYS_INLINE bool ftgc_detail_try_begin_store(void) {
  ftgc_detail_raise_flag(&ftgc_detail_thread.in_inline_path);
  if (__builtin_expect((ftgc_detail_owner_id() & 1U) != 0, 1)) return true;
  ftgc_detail_lower_flag(&ftgc_detail_thread.in_inline_path);
  return false;
}

// An edge, whichever pointer type the host gave it.
typedef void* __attribute__((may_alias)) ftgc_detail_slot;

void ftgc_detail_overwrite_edge_slow(ftgc_detail_slot* edge, void* value, const void* leaving);

// Moves a reference, or a tagged word, into the edge. `leaving` is the target that it had, if any,
// whose reference passes to the caller. Relaxed: the only racing reader is the concurrent scan,
// which checks a target in the block map before it follows it.
FTGC_DETAIL_ALWAYS_INLINE void ftgc_detail_overwrite_edge(ftgc_detail_slot* edge, void* value,
                                                          const void* leaving) {
  if (ftgc_detail_try_begin_store()) {
    __atomic_store_n(edge, value, __ATOMIC_RELAXED);
    ftgc_detail_lower_flag(&ftgc_detail_thread.in_inline_path);
  } else {
    ftgc_detail_overwrite_edge_slow(edge, value, leaving);
  }
}

void ftgc_detail_overwrite_wide_slow(ftgc_detail_slot* edge, void* first, void* second);

// The same for both words of a wide value.
FTGC_DETAIL_ALWAYS_INLINE void ftgc_detail_overwrite_wide(ftgc_detail_slot* edge, void* first,
                                                          void* second) {
  if (ftgc_detail_try_begin_store()) {
    __atomic_store_n(edge, first, __ATOMIC_RELAXED);
    __atomic_store_n(edge + 1, second, __ATOMIC_RELAXED);
    ftgc_detail_lower_flag(&ftgc_detail_thread.in_inline_path);
  } else {
    ftgc_detail_overwrite_wide_slow(edge, first, second);
  }
}

void* ftgc_detail_exchange_edge_slow(ftgc_detail_slot* edge, void* target);

// The same for an edge that is not tagged. Returns the reference that was there.
FTGC_DETAIL_ALWAYS_INLINE void* ftgc_detail_exchange_edge(ftgc_detail_slot* edge, void* target) {
  void* old;
  if (!ftgc_detail_try_begin_store()) return ftgc_detail_exchange_edge_slow(edge, target);
  old = __atomic_load_n(edge, __ATOMIC_RELAXED);
  __atomic_store_n(edge, target, __ATOMIC_RELAXED);
  ftgc_detail_lower_flag(&ftgc_detail_thread.in_inline_path);
  return old;
}

#ifdef __cplusplus
}  // extern "C"
#endif

#endif  // FTGC_DETAIL_OWNER_COUNT_H_
