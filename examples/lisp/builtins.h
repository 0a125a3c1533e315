// The functions that every script starts with.
#pragma once

#include <algorithm>
#include <cstdio>
#include <mutex>

#include "threads.h"

namespace lisp {

using List = ftgc::List<>;

struct Weak : ftgc::Object {
  explicit Weak(const Value& value) : target(value) {}
  ftgc::WeakRef<ftgc::Object> target;
  using Edges = ftgc::Edges<&Weak::target>;
};

inline std::int64_t integer(const Value& value) { return expect<Number>(value, "a number").value; }
inline List& list(const Value& value) { return expect<List>(value, "a list"); }
inline Value number(auto value) { return ftgc::make<Number>(static_cast<std::int64_t>(value)); }
inline Value truth(bool holds) { return holds ? number(1) : nullptr; }

inline std::string show(const Value& value) {
  if (!value) return "nil";
  if (auto* found = ftgc::exact_cast<Number>(value)) return std::to_string(found->value);
  if (auto* found = ftgc::exact_cast<Symbol>(value)) return found->name;
  return '<' + std::string(ftgc::type_name(*value)) + '>';
}

inline Value add(Arguments given) {
  std::int64_t sum = 0;
  if (__builtin_add_overflow(integer(given[0]), integer(given[1]), &sum)) {
    throw ScriptError("the sum is too large");
  }
  return number(sum);
}

inline Value print(Arguments given) {
  std::string line;
  for (const Value& value : given) line.append(line.empty() ? "" : " ").append(show(value));
  const ftgc::Detach writing;  // a full pipe must not hold up a collection
  std::puts(line.c_str());
  std::fflush(stdout);
  return nullptr;
}

inline Scope make_globals(ftgc::Runtime& runtime, Threads& threads) {
  Scope globals = ftgc::make<Environment>(nullptr);
  const auto define = [&](const char* name, std::size_t arity, auto function) {
    const Value builtin = ftgc::make<Builtin>(arity, function);
    ftgc::make_immortal(*builtin);  // so threads that call it share no count
    globals->variables->set(name, builtin);
  };
  globals->variables->set("nil", nullptr);
  define("+", 2, add);
  define("<", 2, [](Arguments given) { return truth(integer(given[0]) < integer(given[1])); });
  define("print", Builtin::kAnyArity, print);

  define("list", 0, [](Arguments) { return ftgc::make<List>(); });
  define("length", 1, [](Arguments given) { return number(list(given[0]).size()); });
  define("pop!", 1, [](Arguments given) { return list(given[0]).try_pop().value_or(nullptr); });
  define("push!", 2, [](Arguments given) {
    list(given[0]).push(given[1]);
    return given[0];
  });

  define("spawn", 1, [&threads](Arguments given) { return threads.spawn(given[0]); });
  define("join", 1, [](Arguments given) { return expect<Task>(given[0], "a thread").join(); });
  define("lock", 0, [](Arguments) { return ftgc::make<Lock>(); });
  define("with-lock", 2, [](Arguments given) {
    const std::lock_guard held(expect<Lock>(given[0], "a lock").mutex);
    return call(given[1], {});
  });

  define("weak", 1, [](Arguments given) { return ftgc::make<Weak>(given[0]); });
  define("target", 1,
         [](Arguments given) { return expect<Weak>(given[0], "a weak reference").target.lock(); });
  define("collect", 0, [&runtime](Arguments) { return number(runtime.collect().collected); });
  define("environments", 0, [&runtime](Arguments) {
    return number(std::ranges::count_if(runtime.objects(), [](const Value& object) {
      return ftgc::exact_cast<Environment>(object) != nullptr;
    }));
  });
  return globals;
}

}  // namespace lisp
