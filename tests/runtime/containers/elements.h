// What the containers' tests store, and how they read it back.
#pragma once

#include <functional>
#include <string>
#include <utility>
#include <vector>

#include "tests/support/every_route.h"
#include "tests/support/probes.h"

namespace ftgc::test {

struct Number : Leaf {
  explicit Number(int number) : value(number) {}
  const int value;
};

// Runs host code at the moment that a container lets go of it.
struct OnDeath : Leaf {
  explicit OnDeath(std::function<void()> run) : action(std::move(run)) {}
  void finalize() const { action(); }
  std::function<void()> action;
};

// The container is not locked, and its edges agree with the counts.
inline void expect_at_rest(const Runtime& runtime, const Object& container) {
  EXPECT_FALSE(detail::header_of(&container)->ob_mutex.is_locked());
  EXPECT_EQ(runtime.verify_heap(), std::vector<std::string>());
}

inline constexpr int kNoNumber = -1;
inline int value_of(const Ref<Number>& number) { return number ? number->value : kNoNumber; }

template <class Range>
std::vector<int> values_of(const Range& numbers) {
  std::vector<int> values;
  for (const auto& number : numbers) {
    values.push_back(value_of(static_ref_cast<Number>(number)));  // NOLINT(*-inefficient-vector*)
  }
  return values;
}

// The numbers from 0 to `size` - 1.
inline Ref<List<Number>> counting_list(int size) {
  auto list = make<List<Number>>();
  for (int i = 0; i < size; ++i) list->push(make<Number>(i));
  return list;
}

}  // namespace ftgc::test
