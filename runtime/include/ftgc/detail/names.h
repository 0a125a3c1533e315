// Names as the compiler spells them, with no RTTI.
#pragma once

#include <cstddef>
#include <string_view>

namespace ftgc::detail {

// Both compilers write "... T = name" in a signature, and end it with ';' or the last ']'.
constexpr std::string_view argument_in(std::string_view signature) noexcept {
  signature.remove_prefix(signature.find("T = ") + 4);
  const std::size_t semicolon = signature.find(';');
  return signature.substr(0,
                          semicolon != std::string_view::npos ? semicolon : signature.rfind(']'));
}

template <class T>
constexpr std::string_view name_of() noexcept {
  return argument_in(__PRETTY_FUNCTION__);
}

// Of the class that declares the static member at this address. g++ writes "(& Class::member)", and
// clang "&Class::member".
template <auto T>
constexpr std::string_view name_of_declarer() noexcept {
  std::string_view name = argument_in(__PRETTY_FUNCTION__);
  name.remove_prefix(name.find_first_not_of(' ', name.find('&') + 1));
  return name.substr(0, name.rfind("::"));
}

}  // namespace ftgc::detail
