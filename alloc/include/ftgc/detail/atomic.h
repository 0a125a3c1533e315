#pragma once

#ifdef FTGC_BUILDING_LIBRARY
#include <ftgc/detail/sanitizers.h>
#endif

namespace ftgc::detail {

enum Order : int {
  relaxed = __ATOMIC_RELAXED,
  acquire = __ATOMIC_ACQUIRE,
  release = __ATOMIC_RELEASE,
  acq_rel = __ATOMIC_ACQ_REL,
  seq_cst = __ATOMIC_SEQ_CST,
};

// std::atomic, except that a library built without TSan still tells a host's TSan of each ordering
// it relies on. A library built with TSan adds nothing, so a wrong order there is reported.
template <class T>
class Atomic {
 public:
  constexpr Atomic() noexcept = default;
  constexpr explicit Atomic(T value) noexcept : value_(value) {}
  Atomic(const Atomic&) = delete;
  Atomic& operator=(const Atomic&) = delete;
  ~Atomic() = default;

  [[gnu::always_inline]] T load(Order order = seq_cst) const noexcept {
    T value;
    __atomic_load(&value_, &value, order);
    return after(order, value);
  }
  [[gnu::always_inline]] void store(T value, Order order = seq_cst) noexcept {
    before(order);
#ifdef __aarch64__
    // qemu 7.2 on x86-64 lets a later load pass a plain seq_cst store, which no processor does.
    if (order == seq_cst) {
      T old;
      __atomic_exchange(&value_, &value, &old, order);
      return;
    }
#endif
    __atomic_store(&value_, &value, order);
  }
  [[gnu::always_inline]] T exchange(T value, Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_exchange_n(&value_, value, order));
  }
  // A failure is a relaxed load, unless `order` is seq_cst.
  [[gnu::always_inline]] bool compare_exchange(T& expected, T value,
                                               Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_compare_exchange(&value_, &expected, &value, false, order,
                                                  order == seq_cst ? seq_cst : relaxed));
  }
  [[gnu::always_inline]] T fetch_add(T value, Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_fetch_add(&value_, value, order));
  }
  [[gnu::always_inline]] T fetch_sub(T value, Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_fetch_sub(&value_, value, order));
  }
  [[gnu::always_inline]] T fetch_or(T value, Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_fetch_or(&value_, value, order));
  }
  [[gnu::always_inline]] T fetch_and(T value, Order order = seq_cst) noexcept {
    before(order);
    return after(order, __atomic_fetch_and(&value_, value, order));
  }

  // For code that uses the built-ins itself, and then calls `before` or `after` where it must.
  [[gnu::always_inline]] T* address() noexcept { return &value_; }
  [[gnu::always_inline]] const T* address() const noexcept { return &value_; }
  [[gnu::always_inline]] void before([[maybe_unused]] Order order) const noexcept {
#if defined(FTGC_BUILDING_LIBRARY) && !defined(FTGC_UNDER_TSAN)
    if (order != relaxed && order != acquire) tsan_release(this);
#endif
  }

  template <class Result>
  [[gnu::always_inline]] Result after([[maybe_unused]] Order order, Result result) const noexcept {
#if defined(FTGC_BUILDING_LIBRARY) && !defined(FTGC_UNDER_TSAN)
    if (order != relaxed && order != release) tsan_acquire(this);
#endif
    return result;
  }

 private:
  T value_{};
};

// A plain load, which may stay in a register, for when no other thread writes the value.
template <class T>
[[gnu::always_inline]] inline T own(const Atomic<T>& value) noexcept {
  return *value.address();
}

// TSan does not know of fences, so use one only to order atomics, and not other data.
[[gnu::always_inline]] inline void fence(Order order) noexcept {
#pragma GCC diagnostic push
#if !defined(__clang__)
#pragma GCC diagnostic ignored "-Wtsan"
#endif
  __atomic_thread_fence(order);
#pragma GCC diagnostic pop
}

}  // namespace ftgc::detail
