/// \file
/// A function that is an object.
#pragma once

#include <ftgc/edges.h>
#include <ftgc/make.h>

#include <array>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

namespace ftgc {

/// A function that is an object, and whose bound handles the collector can see.
///
/// Make one with make_callable(). Since it is an object, a Dict or a List can hold it. For a
/// callback that is only a member of your own type, Function is simpler.
///
/// Its members are listed under \ref ftgc::Callable<Result(Args...)>.
/// \ingroup collections
template <class Signature>
class Callable;

/// The members of ftgc::Callable. That page gives the rules.
/// \ingroup collections
template <class Result, class... Args>
class Callable<Result(Args...)> : public Object {
 public:
  /// Calls the function with the bound handles, followed by `args`.
  Result operator()(Args... args) { return call_(*this, std::forward<Args>(args)...); }

 protected:
  /// The type of the function that does the work of a derived class.
  using Call = Result (*)(Callable&, Args...);
  /// Lets a derived class supply that function.
  explicit Callable(Call call) noexcept : call_(call) {}

 private:
  Call call_;
};

namespace detail {

template <class Signature, class Function, class... Captured>
class Closure;

template <class Result, class... Args, class Function, class... Captured>
class Closure<Result(Args...), Function, Captured...> final : public Callable<Result(Args...)> {
  using Base = Callable<Result(Args...)>;

  template <std::size_t... Index>
  Result call(std::index_sequence<Index...> /*captures*/, Args&&... args) {
    return static_cast<Result>(
        std::apply(function_, std::forward_as_tuple(static_ref_cast<Captured>(captures_[Index])...,
                                                    std::forward<Args>(args)...)));
  }
  static Result call_as_base(Base& self, Args... args) {
    return static_cast<Closure&>(self).call(std::index_sequence_for<Captured...>(),
                                            std::forward<Args>(args)...);
  }

  Function function_;
  // One spare keeps an empty list of captures an ordinary array.
  std::array<Field<Object>, sizeof...(Captured) + (sizeof...(Captured) == 0)> captures_;

 public:
  explicit Closure(Function function, Ref<Captured>... captured)
      : Base(&call_as_base), function_(std::move(function)), captures_{std::move(captured)...} {}

  using Edges = ftgc::Edges<&Closure::captures_>;
};

}  // namespace detail

/// Binds handles to a function, which receives them as Ref arguments before its own.
///
/// ```cpp
/// auto undefine = ftgc::make_callable<void(std::string)>(
///     [](const ftgc::Ref<Module>& self, const std::string& name) { self->globals->erase(name); },
///     module);
/// (*undefine)("main");
/// ```
///
/// The bound handles are edges, so a cycle through them is collected. A handle that the function
/// captures by itself is hidden, so a cycle through that leaks. The call is a safepoint, and throws
/// as make() does.
/// \ingroup collections
template <class Signature, class Function, class... Handles>
Ref<Callable<Signature>> make_callable(Function function, const Handles&... captured) {
  return make<detail::Closure<Signature, Function, typename Handles::element_type...>>(
      std::move(function), captured...);
}

}  // namespace ftgc
