// The service `objects`: an interpreter's instances, which are read often and replaced at random.
#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <utility>

#include "workloads/random.h"
#include "workloads/system.h"

namespace ftgc::workloads {

// The low two bits of a value.
enum ValueTag : std::uint8_t { kStringTag = 0, kClosureTag = 1, kNumberTag = 3, kTagMask = 3 };

template <class S>
concept HoldsValues = CycleCollector<S> && requires(std::string_view text) {
  typename S::Value;                // a reference or an immediate in one word, on a stack
  typename S::ValueEdge;            // the same inside a node
  typename S::template Table<int>;  // a growable array inside a node
  S::make_text(text)->view();       // an S::Text: a leaf with its characters in its own block
};

template <HoldsValues S>
class Objects {
 public:
  static constexpr std::size_t kProperties = 8;
  static constexpr std::size_t kReadsPerReplacement = 10;
  static constexpr std::size_t kReplacementsPerRequest = 10;
  // An instance and its closure.
  static constexpr std::size_t kNodesPerRequest = 2 * kReplacementsPerRequest;

  using Text = typename S::Text;
  using Value = typename S::Value;

  struct Property {
    Edge<S, Text> name{};
    typename S::ValueEdge value{};
    using Edges = typename S::template Edges<&Property::name, &Property::value>;
  };
  struct Instance : S::Object {
    std::uint64_t serial = 0;  // from which all its values follow
    typename S::template Table<Property> properties;
    using Edges = typename S::template Edges<&Instance::properties>;
  };
  struct Closure : S::Object {
    Edge<S, Instance> receiver{};
    using Edges = typename S::template Edges<&Closure::receiver>;
  };

  // Of all threads together, but each has at least one.
  explicit Objects(std::size_t instances) : all_instances_(instances) {}

  void prepare(unsigned thread, unsigned threads) {
    random_ = Random(thread);
    for (std::size_t index = 0; index < kStrings; ++index) {
      interned_.push_back(S::make_text(spelling_of(index)));
    }
    instances_.resize(std::max<std::size_t>(1, (all_instances_ + thread) / threads));
    for (auto& instance : instances_) instance = make_instance();
  }

  void request() {
    for (std::size_t replaced = 0; replaced < kReplacementsPerRequest; ++replaced) {
      for (std::size_t read = 0; read < kReadsPerReplacement; ++read) {
        // A handle of its own, as on an interpreter's stack.
        const Handle<S, Instance> instance = instances_[random_.below(instances_.size())];
        check(instance, random_.below(kProperties));
      }
      instances_[random_.below(instances_.size())] = make_instance();
    }
  }

  void verify() const {
    for (std::size_t index = 0; index < kStrings; ++index) {
      expect(interned_[index]->view() == spelling_of(index), "an interned string has changed");
    }
    for (const auto& instance : instances_) {
      for (std::size_t property = 0; property < kProperties; ++property) check(instance, property);
    }
  }

 private:
  static constexpr std::size_t kStrings = 1024;  // the first few name the properties
  // Four numbers, then three strings, then the closure.
  static constexpr std::size_t kFirstString = 4;
  static constexpr std::size_t kClosure = 7;

  static std::string spelling_of(std::size_t index) {
    return std::string(index % 24, 'a') + std::to_string(index);
  }
  static std::uint64_t number_in(const Instance& instance, std::size_t property) {
    return (instance.serial + property) << 2U | kNumberTag;
  }
  [[nodiscard]] const Handle<S, Text>& string_in(const Instance& instance,
                                                 std::size_t property) const {
    return interned_[(instance.serial >> (8 * property)) % kStrings];
  }

  // The table grows as a constructor adds one property after another.
  Handle<S, Instance> make_instance() {
    auto instance = S::template make<Instance>();
    instance->serial = random_.next();
    const auto add = [&](std::size_t property, Value value) {
      instance->properties.push_back({interned_[property], std::move(value)});
    };
    for (std::size_t property = 0; property < kClosure; ++property) {
      add(property, property < kFirstString ? Value::immediate(number_in(*instance, property))
                                            : Value(string_in(*instance, property), kStringTag));
    }
    auto closure = S::template make<Closure>();
    closure->receiver = instance;
    add(kClosure, Value(std::move(closure), kClosureTag));
    return instance;
  }

  [[gnu::always_inline]] static Value look_up(const Instance& instance,
                                              const Handle<S, Text>& name) {
    for (const Property& property : instance.properties) {
      if (property.name == name) return property.value;
    }
    throw WrongResult("a live instance has lost a property");
  }

  [[gnu::always_inline]] void check(const Handle<S, Instance>& instance,
                                    std::size_t property) const {
    const Value value = look_up(*instance, interned_[property]);
    bool is_right = false;
    if ((value.bits() & kTagMask) == kNumberTag) {
      is_right = value.bits() == number_in(*instance, property);
    } else if ((value.bits() & kTagMask) == kClosureTag) {
      is_right = value.template get<Closure>()->receiver == instance;
    } else {
      const Text* text = value.template get<Text>();
      is_right = text == &*string_in(*instance, property) && !text->view().empty();
    }
    expect(is_right, "a live instance has a wrong value");
  }

  std::size_t all_instances_;
  Handles<S, Text> interned_;
  Handles<S, Instance> instances_;
  Random random_{0};
};

}  // namespace ftgc::workloads
