/// \file
/// A replacement for `std::function` whose captures the collector can see.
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

/// A member like `std::function`, whose captured handles are edges.
///
/// A `std::function` hides the handles that it captures, so a cycle through one leaks. Use this in
/// its place, and list it in ftgc::Edges.
///
/// ```cpp
/// struct Button : ftgc::Object {
///   ftgc::Function<void()> on_click;
///   using Edges = ftgc::Edges<&Button::on_click>;
/// };
/// button->on_click = [button] { button->redraw(); };  // a cycle, which is collected
/// ```
///
/// The collector sees the handles that the closure captures directly. It also sees those in a
/// captured Function, Vector, Map, Set or Deque. A handle that lies elsewhere, such as in a
/// captured `std::vector`, keeps its target alive as a Ref does. A `leak` Diagnostic then names the
/// closure.
///
/// Making or copying a Function is a \ref safepoints "safepoint", and throws as make() does. The
/// exception is a closure of plain data up to 16 bytes, which needs no allocation.
///
/// Threads may call one Function at once, unless the calls change the closure. The closure may
/// change its handles only during a call. For that reason a `mutable` coroutine that may capture
/// handles does not compile.
///
/// Its members are listed under \ref ftgc::Function<Result(Args...)>.
/// \ingroup members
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

/// The members of ftgc::Function. That page gives the rules.
/// \ingroup members
template <class Result, class... Args>
class Function<Result(Args...)> {
  Field<Object> object_;  // that has the closure, unless that is in `small_`

 public:
  /// The type that a call returns.
  using result_type = Result;
  /// Lets a type list a Function among its edges.
  using Edges = ftgc::Edges<&Function::object_>;

  ///@{

  /// Makes an empty function.
  Function() noexcept = default;
  Function(std::nullptr_t) noexcept {}
  ///@}

  /// Copies `closure`, even from an rvalue, so it must be copyable. A null pointer or an empty
  /// `std::function` gives an empty function.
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
  /// Copies the closure.
  Function(const Function& other) : small_(other.small_) {
    if (!other) return;
    kind_ = other.kind_;
    if (kind_->copy == nullptr) return;
    const NoCollect since_a_finalizer_could_empty_the_other;
    object_ = kind_->copy(*other.object_);
    if (!detail::is_owner_id(ftgc_detail_owner_id()))
      detail::note_new_handle_slow(&object_, target_of(object_));
  }
  /// Takes the closure, and leaves `other` empty.
  Function(Function&& other) noexcept
      : object_(std::move(other.object_)),
        kind_(std::exchange(other.kind_, nullptr)),
        small_(other.small_) {}
  /// Drops the closure.
  ~Function() = default;

  /// Takes the new closure, and then drops the old one.
  Function& operator=(Function other) noexcept {
    swap(other);
    return *this;
  }

  ///@{

  /// Exchanges two functions.
  void swap(Function& other) noexcept {
    object_.swap(other.object_);
    std::swap(kind_, other.kind_);
    std::swap(small_, other.small_);
  }
  friend void swap(Function& left, Function& right) noexcept { left.swap(right); }
  ///@}

  /// Says whether it has a closure. Like any edge, it may already be empty in the destructor of the
  /// object that holds it.
  explicit operator bool() const noexcept {
    return kind_ != nullptr && (kind_->copy == nullptr || object_);
  }
  /// Says whether it is empty.
  friend bool operator==(const Function& function, std::nullptr_t) noexcept { return !function; }

  /// Calls the closure.
  /// \throws std::bad_function_call if it is empty.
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

/// \cond
template <class Result, class... Args>
Function(Result (*)(Args...)) -> Function<Result(Args...)>;
/// \endcond

}  // namespace ftgc
