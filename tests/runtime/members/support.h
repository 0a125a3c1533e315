// What the tests of the member containers share.
#pragma once

#include <utility>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {

template <class Member>
struct Having : Object, Counted {
  Member member;
  using Edges = ftgc::Edges<&Having::member>;
};

// An entry with an edge, which stands for a number.
struct Numbered {
  Numbered() = default;
  explicit Numbered(int value) : number(make<Number>(value)) {}
  explicit operator int() const { return number ? number->value : 0; }

  Field<Number> number;
  using Edges = ftgc::Edges<&Numbered::number>;
};

// The same as old code has it: with no default constructor, and with moves that copy.
struct OldStyle {
  explicit OldStyle(int value) : number(make<Number>(value)) {}
  OldStyle(const OldStyle& other) : number(other.number) {}  // NOLINT(*-use-equals-default)
  OldStyle& operator=(const OldStyle&) = default;
  ~OldStyle() = default;
  explicit operator int() const { return number->value; }

  Field<Number> number;
  using Edges = ftgc::Edges<&OldStyle::number>;
};

// Plain data that owns something.
struct Owner {
  Owner() = default;
  explicit Owner(int value) : number(make<Number>(value)) {}
  explicit operator int() const { return number ? number->value : 0; }

  Ref<Number> number;
};

}  // namespace ftgc::test
