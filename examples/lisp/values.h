// What scripts compute with. Code is data too: a Form is a value.
#pragma once

#include <ftgc/ftgc.h>

#include <algorithm>
#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace lisp {

// An odd word is an integer, and zero is nil, the only false value. Any other is an address.
inline constexpr ftgc::Encoding kEncoding{.mask = 1, .tag = 0};
using Value = ftgc::TaggedRef<kEncoding>;   // in a local variable
using Slot = ftgc::TaggedField<kEncoding>;  // in an object
using Arguments = std::span<const Value>;

struct ScriptError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline bool is_nil(const Value& value) { return value.bits() == kEncoding.nil; }
inline bool is_integer(const Value& value) { return (value.bits() & 1U) != 0; }

inline Value number(std::int64_t integer) {
  if (integer < INT64_MIN / 2 || integer > INT64_MAX / 2)
    throw ScriptError("a number is too large");
  return Value::immediate(static_cast<std::uint64_t>(integer) << 1U | 1U);
}
inline std::int64_t integer(const Value& value) {
  if (!is_integer(value)) throw ScriptError("expected a number");
  return static_cast<std::int64_t>(value.bits()) >> 1U;
}

template <class T>
T& expect(const Value& value, const char* what) {
  if (T* found = ftgc::exact_cast<T>(value)) return *found;
  throw ScriptError(std::string("expected ") + what);
}

// These two hold no references, so they are leaves: counted, and never scanned.
struct Symbol : ftgc::Object {
  Symbol(ftgc::TailSpace<char> space, std::string_view text) : chars(std::move(space)) {
    std::ranges::copy(text, chars.begin());
  }
  [[nodiscard]] std::string_view name() const { return {chars.data(), chars.size()}; }

  ftgc::Tail<char> chars;
};

struct Builtin : ftgc::Object {
  static constexpr std::size_t kAnyArity = SIZE_MAX;
  Builtin(std::size_t count, std::function<Value(Arguments)> function)
      : arity(count), run(std::move(function)) {}
  const std::size_t arity;
  const std::function<Value(Arguments)> run;
};

// A symbol leaves it as it dies, so each key may point into its own symbol.
using Symbols = ftgc::WeakValueDict<std::string_view, Symbol>;

inline ftgc::Ref<Symbol> intern(Symbols& symbols, std::string_view name) {
  if (ftgc::Ref<Symbol> known = symbols.get(name)) return known;
  const auto made = ftgc::make_with_tail<Symbol, char>(name.size(), name);
  return symbols.get_or_insert(made->name(), made);  // another thread may have been first
}

// It never changes, so threads read it with no lock.
struct Form : ftgc::Object {
  Form(ftgc::TailSpace<Slot> space, Arguments values) : parts(std::move(space)) {
    std::ranges::copy(values, parts.begin());
  }

  ftgc::Tail<Slot> parts;
  using Edges = ftgc::Edges<&Form::parts>;
  static constexpr bool immutable_edges = true;
};

// Threads share environments, so each call takes the environment's own lock.
class Environment : public ftgc::Object {
 public:
  explicit Environment(ftgc::Ref<Environment> outer) : outer_(std::move(outer)) {}

  void define(Symbol& name, Value value) {
    const ftgc::CriticalSection section(*this);
    if (Slot* slot = find(name)) {
      *slot = std::move(value);
    } else {
      bindings_.push_back({ftgc::Ref<Symbol>(&name), std::move(value)});
    }
  }

  Value get(const Symbol& name) {
    Value value;
    with_nearest(name, [&](const Slot& slot) { value = slot; });
    return value;
  }
  void set(const Symbol& name, Value value) {
    with_nearest(name, [&](Slot& slot) { slot = std::move(value); });
  }

 private:
  struct Binding {
    ftgc::Field<Symbol> name;
    Slot value;
    using Edges = ftgc::Edges<&Binding::name, &Binding::value>;
  };

  // Symbols are interned, so their addresses say whether they are equal.
  Slot* find(const Symbol& name) {
    for (Binding& binding : bindings_) {
      if (binding.name.get() == &name) return &binding.value;
    }
    return nullptr;
  }

  template <class Use>
  void with_nearest(const Symbol& name, Use use) {
    for (Environment* at = this; at != nullptr; at = at->outer_.get()) {
      const ftgc::CriticalSection section(*at);
      if (Slot* slot = at->find(name)) return use(*slot);
    }
    throw ScriptError(std::string(name.name()) + " is not defined");
  }

  ftgc::Field<Environment> outer_;
  ftgc::Vector<Binding> bindings_;

 public:
  using Edges = ftgc::Edges<&Environment::outer_, &Environment::bindings_>;
};

// A function that is defined inside another is stored in the environment that it captures. That is
// a cycle, which counting alone would never free.
struct Closure : ftgc::Object {
  Closure(ftgc::Ref<Form> lambda, ftgc::Ref<Environment> captured)
      : form(std::move(lambda)), environment(std::move(captured)) {}

  ftgc::Field<Form> form;  // (lambda (parameter...) body...)
  ftgc::Field<Environment> environment;
  using Edges = ftgc::Edges<&Closure::form, &Closure::environment>;
};

// However many of them a script makes, they lengthen no pause of `concurrent`.
static_assert(ftgc::scanned_without_pause<Form> && ftgc::scanned_without_pause<Environment> &&
              ftgc::scanned_without_pause<Closure>);

}  // namespace lisp
