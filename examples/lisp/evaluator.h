// Runs forms. Nothing here frees anything, or tells the collector where the stack is: a Value in a
// local variable is enough to keep its object.
#pragma once

#include <optional>
#include <vector>

#include "nesting.h"
#include "values.h"

namespace lisp {

using Scope = ftgc::Ref<Environment>;

inline Value evaluate(const Value& code, const Scope& scope);

inline Symbol& name_in(const Value& value) { return expect<Symbol>(value, "a name"); }

inline Value evaluate_from(std::size_t first, const Form& form, const Scope& scope) {
  Value last;
  for (std::size_t i = first; i < form.parts.size(); ++i) last = evaluate(form.parts[i], scope);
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
  const auto& parameters = expect<Form>(closure.form->parts[1], "a list of parameters").parts;
  check_arity(parameters.size());
  const Scope scope = ftgc::make<Environment>(closure.environment);
  for (std::size_t i = 0; i < arguments.size(); ++i) {
    scope->define(name_in(parameters[i]), arguments[i]);
  }
  return evaluate_from(2, *closure.form, scope);
}

// Nothing unless the form is one of the special ones.
inline std::optional<Value> evaluate_special(Form& form, const Scope& scope) {
  const auto* head = ftgc::exact_cast<Symbol>(form.parts[0]);
  const auto is = [&](const char* keyword, std::size_t parts) {
    if (head == nullptr || head->name() != keyword) return false;
    if (form.parts.size() < parts) throw ScriptError(std::string(keyword) + " has too few parts");
    return true;
  };
  const auto value_of = [&](std::size_t part) { return evaluate(form.parts[part], scope); };
  if (is("quote", 2)) return form.parts[1];
  if (is("lambda", 2)) return ftgc::make<Closure>(ftgc::Ref<Form>(&form), scope);
  if (is("if", 4)) return value_of(is_nil(value_of(1)) ? 3 : 2);
  if (is("define", 3)) {
    scope->define(name_in(form.parts[1]), value_of(2));
  } else if (is("set!", 3)) {
    scope->set(name_in(form.parts[1]), value_of(2));
  } else if (is("while", 2)) {
    while (!is_nil(value_of(1))) {
      evaluate_from(2, form, scope);
      ftgc::safepoint();  // a loop that makes nothing must still hand the single lock on
    }
  } else {
    return std::nullopt;
  }
  return Value();
}

inline Value evaluate(const Value& code, const Scope& scope) {
  if (const auto* symbol = ftgc::exact_cast<Symbol>(code)) return scope->get(*symbol);
  auto* form = ftgc::exact_cast<Form>(code);
  if (form == nullptr) return code;
  if (form->parts.empty()) return {};

  const Nesting nesting;
  if (std::optional<Value> result = evaluate_special(*form, scope)) return *result;
  std::vector<Value> values;
  for (const Slot& part : form->parts) values.push_back(evaluate(part, scope));
  return call(values[0], Arguments(values).subspan(1));
}

}  // namespace lisp
