/// \file
/// An edge that threads may read and write at once.
#pragma once

#include <ftgc/detail/shared_slot.h>
#include <ftgc/ref.h>

#include <utility>

namespace ftgc {

/// A Field that any threads may read and write at once, with no lock.
///
/// List it in the type's ftgc::Edges. A load has acquire order, and a store has release order.
/// \ingroup handles
template <class T>
class AtomicField {
 public:
  /// Makes an empty field.
  AtomicField() noexcept = default;
  /// Makes a field that holds `target`.
  AtomicField(Ref<T> target) noexcept : slot_(published(target)) {}

  ///@{

  /// It cannot be copied or moved.
  AtomicField(const AtomicField&) = delete;
  AtomicField& operator=(const AtomicField&) = delete;
  ///@}

  /// Drops the reference.
  ~AtomicField() { detail::destroy_edge(slot_); }

  /// Returns a new reference to the target.
  [[nodiscard]] Ref<T> load() const noexcept {
    return detail::Access::adopt<T>(detail::load_retained(slot_));
  }
  /// Stores `target`, and drops the old one.
  void store(Ref<T> target) noexcept { exchange(std::move(target)); }
  /// Stores `target`, and returns the old one.
  Ref<T> exchange(Ref<T> target) noexcept {
    const detail::Visit visit;
    return detail::Access::adopt<T>(detail::note_edge_removed(slot_.exchange(published(target))));
  }
  /// Stores `target` if the field holds `expected`, and says whether it did.
  bool compare_and_set(const Ref<T>& expected, Ref<T> target) noexcept {
    const detail::Visit visit;
    detail::Header* old = detail::Access::peek(expected);
    detail::Header* offered = published(target);
    const bool stored = slot_.compare_exchange(old, offered);
    detail::drop_if_any(stored ? old : offered);
    return stored;
  }

  /// The same as load().
  operator Ref<T>() const noexcept { return load(); }
  /// The same as store().
  AtomicField& operator=(Ref<T> target) noexcept {
    store(std::move(target));
    return *this;
  }

 private:
  friend detail::Access;
  static detail::Header* published(Ref<T>& target) noexcept {
    detail::publish(detail::Access::peek(target));
    return detail::Access::take(target);
  }

  detail::Slot slot_;
};

}  // namespace ftgc
