/// \file
/// The handle for globals and other long-lived references.
#pragma once

#include <ftgc/detail/root_link.h>
#include <ftgc/ref.h>

#include <cstddef>

namespace ftgc {

/// A long-lived reference that makes collections cheaper.
///
/// The collector knows of every Root, and what one reaches costs a collection far less. So hold
/// each global, and each large live structure, by one. Safety never needs a Root.
///
/// Making one takes a short, process-wide lock. In all else it follows the rules of Ref.
///
/// It also has `%get()`, `*`, `->`, `operator bool`, `use_count()`, `element_type`, comparisons,
/// `<<` and a `std::hash`. Ref describes them.
/// \ingroup handles
template <class T>
class Root : public detail::Handle<Root<T>, T> {
 public:
  ///@{

  /// Makes an empty handle.
  Root() noexcept = default;
  Root(std::nullptr_t) noexcept {}
  ///@}

  ///@{

  /// Takes the target of another handle, whose type is `T` or derives from it.
  template <class Other, detail::Upcast<T> U>
  Root(const detail::Handle<Other, U>& other) noexcept {
    *this = Ref<T>(other);
  }
  template <detail::Upcast<T> U>
  Root(Ref<U>&& other) noexcept {
    *this = std::move(other);
  }
  Root(const Root& other) noexcept { *this = other; }
  ///@}

  /// Drops the reference. If it was the last, the target dies.
  ~Root() { reset(); }

  ///@{

  /// Takes the new target, and then drops the old one.
  Root& operator=(const Root& other) noexcept {  // NOLINT(*-self-assign*): retains first
    replace(detail::retain_target(other));
    return *this;
  }
  template <class Other, detail::Upcast<T> U>
  Root& operator=(const detail::Handle<Other, U>& other) noexcept {
    replace(detail::retain_target(other));
    return *this;
  }
  template <detail::Upcast<T> U>
  Root& operator=(Ref<U>&& other) noexcept {
    replace(detail::Access::take(other));
    return *this;
  }
  Root& operator=(std::nullptr_t) noexcept {
    reset();
    return *this;
  }
  ///@}

  /// Empties the handle, and drops its reference.
  void reset() noexcept { replace(nullptr); }

 private:
  friend detail::Access;
  [[nodiscard]] detail::Header* peek() const noexcept { return link_.slot.load(detail::relaxed); }
  void replace(detail::Header* target) noexcept {
    detail::drop_if_any(detail::exchange_edge(link_.slot, target));
  }

  detail::RootLink link_;
};

}  // namespace ftgc

/// \cond
template <class T>
struct std::hash<ftgc::Root<T>> : ftgc::detail::HashOfHandle {};
/// \endcond
