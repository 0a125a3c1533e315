// A place that holds one value or none, for Deque, Optional and Variant. Its owner knows which.
//
// The scan may be reading the place at any time. So an edge is never constructed or destroyed
// there, but only assigned to, and an empty place has edges that are empty.
#pragma once

#include <ftgc/detail/box.h>

#include <memory>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc::detail {

// It does not look into the library's own members, whose entries may still be incomplete.
template <class T>
concept MayHaveEdges = EntriesMember<T> || kIsWrapper<T> || HasEdges<T>;

template <class T>
concept Reusable = std::is_default_constructible_v<T> && std::is_nothrow_move_constructible_v<T> &&
                   std::is_nothrow_move_assignable_v<T>;

// `fill` changes nothing if it throws. What `take` returns owns the value, which dies with that.
template <class T>
class Cell {
 public:
  Cell() noexcept {}  // NOLINT(*-use-equals-default,*-member-init): the union stays empty
  ~Cell() {}          // NOLINT(*-use-equals-default): its owner empties it first
  Cell(const Cell&) = delete;
  Cell& operator=(const Cell&) = delete;

  T& get() noexcept { return part_; }
  template <class... Args>
  void fill(Args&&... args) {
    ::new (const_cast<std::remove_cv_t<T>*>(std::addressof(part_))) T(std::forward<Args>(args)...);
  }
  auto take() noexcept {
    if constexpr (std::is_nothrow_move_constructible_v<T>) {
      T value(std::move(part_));
      std::destroy_at(std::addressof(part_));
      return value;
    } else {
      std::destroy_at(std::addressof(part_));
      return nullptr;
    }
  }

 private:
  friend Access;
  union {
    T part_;
  };
};

template <MayHaveEdges T>
  requires Reusable<T>
class Cell<T> {
 public:
  T& get() noexcept { return part_; }
  template <class... Args>
  void fill(Args&&... args) {
    part_ = constructed<T>(std::forward<Args>(args)...);
  }
  T take() noexcept { return std::exchange(part_, T()); }

 private:
  friend Access;
  T part_ = T();
};

template <MayHaveEdges T>
class Cell<T> {
  using Held = Box<std::remove_cv_t<T>>;

 public:
  T& get() noexcept { return *part_.get(); }
  template <class... Args>
  void fill(Args&&... args) {
    part_ = Held(std::in_place, std::forward<Args>(args)...);
  }
  Held take() noexcept { return std::move(part_); }

 private:
  friend Access;
  Held part_;
};

template <class T>
inline constexpr bool kIsWrapper<Cell<T>> = true;

}  // namespace ftgc::detail
