#pragma once

#include <ftgc/detail/root_link.h>
#include <ftgc/ref.h>

#include <cstddef>

namespace ftgc {

// A Ref that the collector knows of. What it reaches is marked first and costs a collection far
// less, so hold globals and other large live structures by one. Making one takes a short lock.
template <class T>
class Root : public detail::Handle<Root<T>, T> {
 public:
  Root() noexcept = default;
  Root(std::nullptr_t) noexcept {}
  template <class Other, detail::Upcast<T> U>
  Root(const detail::Handle<Other, U>& other) noexcept {
    *this = Ref<T>(other);
  }
  template <detail::Upcast<T> U>
  Root(Ref<U>&& other) noexcept {
    *this = std::move(other);
  }
  Root(const Root& other) noexcept { *this = other; }
  ~Root() { reset(); }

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

template <class T>
struct std::hash<ftgc::Root<T>> : ftgc::detail::HashOfHandle {};
