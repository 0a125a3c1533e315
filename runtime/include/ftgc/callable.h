#pragma once

#include <ftgc/edges.h>
#include <ftgc/make.h>

#include <array>
#include <cstddef>
#include <tuple>
#include <type_traits>
#include <utility>

namespace ftgc {

template <class Signature>
class Callable;

// A function object whose captures the collector can see, unlike those of a std::function.
template <class Result, class... Args>
class Callable<Result(Args...)> : public Object {
 public:
  Result operator()(Args... args) { return call_(*this, std::forward<Args>(args)...); }

 protected:
  using Call = Result (*)(Callable&, Args...);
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

// Binds handles to a function, which receives them as Refs before its own arguments:
//
//   auto visit = ftgc::make_callable<int(int)>([](Ref<Node> node, int n) { ... }, node);
//
// A handle that the function captures by itself is hidden, so a cycle through it leaks.
template <class Signature, class Function, class... Handles>
Ref<Callable<Signature>> make_callable(Function function, const Handles&... captured) {
  return make<detail::Closure<Signature, Function, typename Handles::element_type...>>(
      std::move(function), captured...);
}

}  // namespace ftgc
