// Turns text into forms.
#pragma once

#include <charconv>
#include <string_view>
#include <vector>

#include "nesting.h"
#include "values.h"

namespace lisp {

class Reader {
 public:
  Reader(std::string_view text, Symbols& symbols) : rest_(text), symbols_(symbols) {}

  // Skips space and comments, and says whether anything follows.
  bool more() {
    while (!rest_.empty() && (rest_[0] == ';' || kSpace.find(rest_[0]) != kSpace.npos)) {
      take(rest_[0] == ';' ? rest_.find('\n') : 1);
    }
    return !rest_.empty();
  }

  // Call it only after `more`.
  Value read() {
    if (rest_[0] == ')') throw ScriptError("a ) closes nothing");
    return rest_[0] == '(' ? read_form() : read_atom();
  }

 private:
  static constexpr std::string_view kSpace = " \t\r\n";

  std::string_view take(std::size_t count) {
    const std::string_view taken = rest_.substr(0, count);
    rest_.remove_prefix(taken.size());
    return taken;
  }

  Value read_form() {
    const Nesting nesting;
    std::vector<Value> items;
    for (take(1); more(); items.push_back(read())) {
      if (rest_[0] != ')') continue;
      take(1);
      return ftgc::make_with_tail<Form, Slot>(items.size(), items);
    }
    throw ScriptError("a ( is never closed");
  }

  Value read_atom() {
    const std::string_view word = take(rest_.find_first_of(" \t\r\n();"));
    std::int64_t parsed = 0;
    const auto [end, error] = std::from_chars(word.data(), word.data() + word.size(), parsed);
    if (end != word.data() + word.size()) return intern(symbols_, word);
    if (error != std::errc()) throw ScriptError("a number is too large");
    return number(parsed);
  }

  std::string_view rest_;
  Symbols& symbols_;
};

}  // namespace lisp
