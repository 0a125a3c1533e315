// Finds a base class that does not derive from Object, given only an object's header. Handles stay
// one word, whatever they point to, and the object's type says where that base lies.
#pragma once

#include <ftgc/detail/type_identity.h>
#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <string_view>

namespace ftgc::detail {

// Those that have been asked for, of one type with virtual functions.
struct Interfaces {
  struct Known {
    const void* identity;
    std::ptrdiff_t offset;  // from the header, or kAbsent
    const Known* next;
  };
  static constexpr std::ptrdiff_t kAbsent = 1;  // no class with virtual functions lies there

  // A `catch` is the one cast between two types that no code knows together, and needs no RTTI.
  void (*throw_address)(Header* object);
  // The list only grows. Acquire pairs with the release of each addition.
  Atomic<const Known*> known;
};

using CatchAddress = const void* (*)(const Interfaces& interfaces, Header* object) noexcept;
template <class Base>
const void* catch_address(const Interfaces& interfaces, Header* object) noexcept {
  try {
    interfaces.throw_address(object);
  } catch (const Base* base) {  // NOLINT(*-throw-by-value-catch-by-reference,cert-err*)
    return base;
  } catch (...) {  // NOLINT(bugprone-empty-catch): it has no such base
  }
  return nullptr;
}

std::ptrdiff_t learn_base_offset(Interfaces& interfaces, Header* object, const void* identity,
                                 CatchAddress catch_base, const void* base) noexcept;
[[noreturn]] void abort_for_missing_base(const Header* object, std::string_view base) noexcept;

// Null unless the object has exactly one public Base. A caller that has a pointer to that passes
// it.
template <class Base>
Base* find_base(Header* object, const Base* base = nullptr) noexcept {
  const TypeInfo* type = eventual_type_of(object);
  if (type == nullptr || type->interfaces == nullptr) return nullptr;
  const void* identity = identity_of<Base>();
  const Interfaces::Known* known = type->interfaces->known.load(acquire);
  while (known != nullptr && known->identity != identity) known = known->next;
  const std::ptrdiff_t offset =
      known != nullptr
          ? known->offset
          : learn_base_offset(*type->interfaces, object, identity, catch_address<Base>, base);
  return offset != Interfaces::kAbsent
             ? reinterpret_cast<Base*>(reinterpret_cast<char*>(object) + offset)
             : nullptr;
}

}  // namespace ftgc::detail
