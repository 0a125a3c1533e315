// Runs forms. Nothing here frees anything, or tells the collector where the stack is: a Ref in a
// local variable is enough to keep its object.
#pragma once

#include <optional>
#include <vector>

#include "values.h"

namespace lisp {

using Scope = ftgc::Ref<Environment>;

inline Value evaluate(const Value& code, const Scope& scope);

inline const std::string& name_of(const Value& value) {
  return expect<Symbol>(value, "a name").name;
}

inline Environment::Variables& variables_with(const std::string& name, const Scope& scope) {
  for (Environment* at = scope.get(); at != nullptr; at = at->outer.get()) {
    if (at->variables->contains(name)) return *at->variables;
  }
  throw ScriptError(name + " is not defined");
}

inline Value evaluate_from(std::size_t first, const ftgc::Tuple& form, const Scope& scope) {
  Value last;
  for (std::size_t i = first; i < form.size(); ++i) last = evaluate(form.get(i), scope);
  return last;
}

inline Value call(const Value& function, Arguments arguments) {
  const auto check_arity = [&](std::size_t wanted) {
    if (wanted == Builtin::kAnyArity || wanted == arguments.size()) return;
    throw ScriptError("expected " + std::to_string(wanted) + " arguments");
  };
  if (const auto* builtin = ftgc::exact_cast<Builtin>(function)) {
    check_arity(builtin->arity);
    return builtin->run(arguments);
  }
  const auto& closure = expect<Closure>(function, "a function");
  const auto& parameters = expect<ftgc::Tuple>(closure.form->get(1), "a list of parameters");
  check_arity(parameters.size());
  const Scope scope = ftgc::make<Environment>(closure.environment);
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    scope->variables->set(name_of(parameters.get(i)), arguments[i]);
  }
  return evaluate_from(2, *closure.form, scope);
}

// Nothing unless the form is one of the special ones.
inline std::optional<Value> evaluate_special(ftgc::Tuple& form, const Scope& scope) {
  const auto* head = ftgc::exact_cast<Symbol>(form.get(0));
  const auto is = [&](const char* keyword, std::size_t parts) {
    if (head == nullptr || head->name != keyword) return false;
    if (form.size() < parts) throw ScriptError(head->name + " has too few parts");
    return true;
  };
  if (is("quote", 2)) return form.get(1);
  if (is("lambda", 2)) return ftgc::make<Closure>(ftgc::Ref<ftgc::Tuple>(&form), scope);
  if (is("if", 4)) return evaluate(form.get(evaluate(form.get(1), scope) ? 2 : 3), scope);
  if (is("define", 3)) {
    scope->variables->set(name_of(form.get(1)), evaluate(form.get(2), scope));
  } else if (is("set!", 3)) {
    const std::string& name = name_of(form.get(1));
    variables_with(name, scope).set(name, evaluate(form.get(2), scope));
  } else if (is("while", 2)) {
    while (evaluate(form.get(1), scope)) {
      evaluate_from(2, form, scope);
      ftgc::safepoint();  // a loop that makes nothing must still let others collect
    }
  } else {
    return std::nullopt;
  }
  return Value();
}

inline Value evaluate(const Value& code, const Scope& scope) {
  if (const auto* symbol = ftgc::exact_cast<Symbol>(code)) {
    return variables_with(symbol->name, scope).get(symbol->name);
  }
  auto* form = ftgc::exact_cast<ftgc::Tuple>(code);
  if (form == nullptr) return code;
  if (form->empty()) return nullptr;

  const Nesting nesting;
  if (std::optional<Value> result = evaluate_special(*form, scope)) return *result;
  std::vector<Value> values;
  for (const auto& item : *form) values.push_back(evaluate(item, scope));
  return call(values[0], Arguments(values).subspan(1));
}

}  // namespace lisp
