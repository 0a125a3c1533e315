#pragma once

#include <ftgc/detail/captures.h>
#include <ftgc/field.h>

#include <ftgc/threads.h>
#include <array>
#include <coroutine>
#include <cstddef>
#include <functional>
#include <new>
#include <type_traits>
#include <utility>

namespace ftgc {

template <class Signature>
class Function;

namespace detail {
template <class F>
inline constexpr bool kMayBeEmpty = std::is_pointer_v<F> || std::is_member_pointer_v<F>;
template <class Signature>
inline constexpr bool kMayBeEmpty<Function<Signature>> = true;
template <class Signature>
inline constexpr bool kMayBeEmpty<std::function<Signature>> = true;

template <class Result, class... Args>
concept CoroutineSignature =
    requires { typename std::coroutine_traits<Result, Args...>::promise_type; };
}  // namespace detail

// A member like std::function, which goes in Edges. The handles that its closure captures are its
// edges, and so are those in a captured Function, or in a captured Vector, Map, Set or Deque.
//
//   button->on_click = [button] { button->redraw(); };  // a cycle, which is collected
//
// It copies the closure, even from an rvalue. Making or copying one is a safepoint, as `make` is,
// unless the closure is plain data of up to 16 bytes.
//
// Threads may call one at once, unless the calls change the closure. It may change its handles only
// during a call. Handles that lie elsewhere, as in a captured std::vector, keep their targets as a
// Ref does, and a `leak` diagnostic names the closure.
template <class Result, class... Args>
class Function<Result(Args...)> {
  Field<Object> object_;  // that has the closure, unless that is in `small_`

 public:
  using result_type = Result;
  using Edges = ftgc::Edges<&Function::object_>;

  Function() noexcept = default;
  Function(std::nullptr_t) noexcept {}
  template <class From, class F = std::decay_t<From>>
    requires(!std::is_same_v<F, Function> && std::is_invocable_r_v<Result, F&, Args...>)
  Function(
      From&& closure) {  // NOLINT(bugprone-forwarding-reference-overload): it takes no Function
    static_assert(std::is_copy_constructible_v<F>,
                  "ftgc: a Function's closure must be copyable, as a std::function's must");
    static_assert(!kIsMutable<F> || std::is_trivially_destructible_v<F> ||
                      !detail::CoroutineSignature<Result, Args...>,
                  "ftgc: a mutable coroutine could change its captures after its call has "
                  "returned. Leave out "
                  "`mutable`, and copy into a local what must change");
    if constexpr (std::is_copy_constructible_v<F>) hold<F>(closure);
  }
  Function(const Function& other) : small_(other.small_) {
    if (!other) return;
    kind_ = other.kind_;
    if (kind_->copy == nullptr) return;
    const NoCollect since_a_finalizer_could_empty_the_other;
    object_ = kind_->copy(*other.object_);
    if (!detail::is_owner_id(ftgc_detail_owner_id()))
      detail::note_new_handle_slow(&object_, target_of(object_));
  }
  Function(Function&& other) noexcept
      : object_(std::move(other.object_)),
        kind_(std::exchange(other.kind_, nullptr)),
        small_(other.small_) {}
  ~Function() = default;

  // The old closure dies once this has the new one.
  Function& operator=(Function other) noexcept {
    swap(other);
    return *this;
  }
  void swap(Function& other) noexcept {
    object_.swap(other.object_);
    std::swap(kind_, other.kind_);
    std::swap(small_, other.small_);
  }
  friend void swap(Function& left, Function& right) noexcept { left.swap(right); }

  // The destructor of garbage may find it empty, as it may any edge.
  explicit operator bool() const noexcept {
    return kind_ != nullptr && (kind_->copy == nullptr || object_);
  }
  friend bool operator==(const Function& function, std::nullptr_t) noexcept { return !function; }

  // Throws std::bad_function_call if it is empty.
  Result operator()(Args... args) const {  // NOLINT(performance-unnecessary-value-param)
    if (!*this) throw std::bad_function_call();
    return kind_->call(*this, std::forward<Args>(args)...);
  }

 private:
  struct Kind {
    Result (*call)(const Function& self, Args&&... args);
    Ref<Object> (*copy)(Object& object);  // null if the closure is small
  };
  struct Small {
    alignas(void*) std::array<std::byte, 16> bytes;
  };

  template <class F>
  static constexpr bool kIsMutable = !std::is_invocable_r_v<Result, const F&, Args...>;
  template <class F>
  static constexpr bool kIsSmall =
      std::is_trivially_copyable_v<F> && sizeof(F) <= sizeof(Small) && alignof(F) <= alignof(Small);
  template <class F>
  using Holder = std::conditional_t<std::is_trivially_destructible_v<F>, detail::PlainClosure<F>,
                                    detail::CapturesOf<F>>;

  template <class F>
  static Result invoke(F& closure, Args&&... args) {
    if constexpr (std::is_void_v<Result>) {
      std::invoke(closure, std::forward<Args>(args)...);
    } else {
      return std::invoke(closure, std::forward<Args>(args)...);
    }
  }
  template <class F>
  static Result call(const Function& self, Args&&... args) {
    if constexpr (kIsSmall<F>) {
      return invoke(*std::launder(reinterpret_cast<F*>(self.small_.bytes.data())),
                    std::forward<Args>(args)...);
    } else if constexpr (std::is_trivially_destructible_v<F>) {
      return invoke(static_cast<Holder<F>&>(*self.object_).closure(), std::forward<Args>(args)...);
    } else {
      auto& holder = static_cast<Holder<F>&>(*self.object_);
      const detail::Captures::Call under_way(holder);
      return invoke(holder.closure(), std::forward<Args>(args)...);
    }
  }
  template <class F>
  static Ref<Object> copy(Object& object) {
    return make<Holder<F>>(std::as_const(static_cast<Holder<F>&>(object).closure()));
  }

  template <class F>
  void hold(const F& closure) {
    if constexpr (detail::kMayBeEmpty<F>) {
      if (closure == nullptr) return;
    }
    if constexpr (kIsSmall<F>) {
      static constexpr Kind kKind{call<F>, nullptr};
      ::new (small_.bytes.data()) F(closure);
      kind_ = &kKind;
    } else {
      static constexpr Kind kKind{call<F>, copy<F>};
      object_ = make<Holder<F>>(closure);
      kind_ = &kKind;
    }
  }

  const Kind* kind_ = nullptr;
  mutable Small small_{};
};

template <class Result, class... Args>
Function(Result (*)(Args...)) -> Function<Result(Args...)>;

}  // namespace ftgc
