// What scripts compute with. Code is data too: a form is a Tuple.
#pragma once

#include <ftgc/ftgc.h>
#include <pthread.h>

#include <cstdint>
#include <functional>
#include <span>
#include <stdexcept>
#include <string>
#include <utility>

namespace lisp {

using Value = ftgc::Ref<ftgc::Object>;  // empty is nil, the only false value
using Arguments = std::span<const Value>;

struct ScriptError : std::runtime_error {
  using std::runtime_error::runtime_error;
};

// These three hold no references, so they are leaves: counted, and never scanned.
struct Number : ftgc::Object {
  explicit Number(std::int64_t number) : value(number) {}
  const std::int64_t value;
};

struct Symbol : ftgc::Object {
  explicit Symbol(std::string text) : name(std::move(text)) {}
  const std::string name;
};

struct Builtin : ftgc::Object {
  static constexpr std::size_t kAnyArity = SIZE_MAX;
  Builtin(std::size_t count, std::function<Value(Arguments)> function)
      : arity(count), run(std::move(function)) {}
  const std::size_t arity;
  const std::function<Value(Arguments)> run;
};

// Threads share environments with no lock of ours, since each call to a Dict is atomic.
struct Environment : ftgc::Object {
  using Variables = ftgc::Dict<std::string>;
  explicit Environment(ftgc::Ref<Environment> enclosing) : outer(std::move(enclosing)) {}

  ftgc::Field<Environment> outer;
  ftgc::Field<Variables> variables = ftgc::make<Variables>();
  using Edges = ftgc::Edges<&Environment::outer, &Environment::variables>;
};

// A function that is defined inside another is stored in the environment that it captures. That is
// a cycle, which counting alone would never free.
struct Closure : ftgc::Object {
  Closure(ftgc::Ref<ftgc::Tuple> lambda, ftgc::Ref<Environment> captured)
      : form(std::move(lambda)), environment(std::move(captured)) {}

  ftgc::Field<ftgc::Tuple> form;  // (lambda (parameter...) body...)
  ftgc::Field<Environment> environment;
  using Edges = ftgc::Edges<&Closure::form, &Closure::environment>;
};

template <class T>
T& expect(const Value& value, const char* what) {
  if (T* found = ftgc::exact_cast<T>(value)) return *found;
  throw ScriptError(std::string("expected ") + what);
}

// Bounds recursion, so that a script gets an error and not a stack overflow. A depth alone would
// not do: the size of a frame depends on the compiler, and that of the stack on `ulimit -s`.
class Nesting {
 public:
  Nesting() {
    if (depth_ == 2000 || stack_is_low()) throw ScriptError("nested too deeply");
    ++depth_;
  }
  ~Nesting() { --depth_; }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;

 private:
  // The last quarter is left for builtins, collections and the throw.
  static bool stack_is_low() {
    static thread_local const std::uintptr_t limit = [] {
      pthread_attr_t attributes;
      void* lowest = nullptr;
      std::size_t size = 0;
      if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
      }
      return reinterpret_cast<std::uintptr_t>(lowest) + size / 4;
    }();
    return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) < limit;
  }

  static inline thread_local int depth_ = 0;
};

}  // namespace lisp
