// The functions that every script starts with.
#pragma once

#include <algorithm>
#include <cstdio>
#include <mutex>

#include "threads.h"

namespace lisp {

struct List : ftgc::Object {
  Value length() {
    const ftgc::CriticalSection section(*this);
    return number(std::ssize(items));
  }
  void push(const Value& value) {
    const ftgc::CriticalSection section(*this);
    items.push_back(value);
  }
  Value pop() {
    const ftgc::CriticalSection section(*this);
    if (items.empty()) return {};
    Value last = std::move(items.back());
    items.pop_back();
    return last;
  }

  ftgc::Vector<Slot> items;
  using Edges = ftgc::Edges<&List::items>;
};

struct Weak : ftgc::Object {
  explicit Weak(const ftgc::Ref<ftgc::Object>& object) : target(object) {}
  ftgc::WeakRef<ftgc::Object> target;
  using Edges = ftgc::Edges<&Weak::target>;
};

// An entry goes with its key, even if its value refers to that key.
using WeakTable = ftgc::WeakKeyDict<ftgc::Object, Value>;

inline List& list(const Value& value) { return expect<List>(value, "a list"); }
inline WeakTable& table(const Value& value) { return expect<WeakTable>(value, "a weak table"); }
inline ftgc::Ref<ftgc::Object> object(const Value& value) {
  if (!value.is_object()) throw ScriptError("expected an object");
  return value.ref();
}
inline Value count(std::size_t size) { return number(static_cast<std::int64_t>(size)); }
inline Value truth(bool holds) { return holds ? number(1) : Value(); }

inline std::string show(const Value& value) {
  if (is_nil(value)) return "nil";
  if (is_integer(value)) return std::to_string(integer(value));
  if (const auto* symbol = ftgc::exact_cast<Symbol>(value)) return std::string(symbol->name());
  return '<' + std::string(ftgc::type_name(*value.get())) + '>';
}

inline Value print(Arguments given) {
  std::string line;
  for (const Value& value : given) line.append(line.empty() ? "" : " ").append(show(value));
  const ftgc::Detach writing;  // a full pipe must not hold up a collection
  std::puts(line.c_str());
  std::fflush(stdout);
  return {};
}

inline Scope make_globals(ftgc::Runtime& runtime, Symbols& symbols, Threads& threads) {
  Scope globals = ftgc::make<Environment>(nullptr);
  const auto define = [&](const char* name, std::size_t arity, auto function) {
    const auto builtin = ftgc::make<Builtin>(arity, function);
    ftgc::make_immortal(*builtin);  // so threads that call it share no count
    globals->define(*intern(symbols, name), builtin);
  };
  globals->define(*intern(symbols, "nil"), {});
  define("+", 2, [](Arguments given) { return number(integer(given[0]) + integer(given[1])); });
  define("<", 2, [](Arguments given) { return truth(integer(given[0]) < integer(given[1])); });
  define("eq?", 2, [](Arguments given) { return truth(given[0] == given[1]); });
  define("print", Builtin::kAnyArity, print);
  define("symbol", 2,
         [&symbols](Arguments given) { return intern(symbols, show(given[0]) + show(given[1])); });
  define("symbols", 0, [&symbols](Arguments) { return count(symbols.size()); });

  define("list", 0, [](Arguments) { return ftgc::make<List>(); });
  define("length", 1, [](Arguments given) { return list(given[0]).length(); });
  define("pop!", 1, [](Arguments given) { return list(given[0]).pop(); });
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

  define("weak", 1, [](Arguments given) { return ftgc::make<Weak>(object(given[0])); });
  define("target", 1,
         [](Arguments given) { return expect<Weak>(given[0], "a weak reference").target.lock(); });
  define("weak-table", 0, [](Arguments) { return ftgc::make<WeakTable>(); });
  define("entries", 1, [](Arguments given) { return count(table(given[0]).size()); });
  define("get", 2, [](Arguments given) { return table(given[0]).get(object(given[1])); });
  define("put!", 3,
         [](Arguments given) { return table(given[0]).set(object(given[1]), given[2]); });

  define("collect", 0, [&runtime](Arguments) { return count(runtime.collect().collected); });
  define("environments", 0, [&runtime](Arguments) {
    return number(std::ranges::count_if(runtime.objects(), [](const auto& tracked) {
      return ftgc::exact_cast<Environment>(tracked) != nullptr;
    }));
  });
  return globals;
}

}  // namespace lisp
