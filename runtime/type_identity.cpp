// A type that other modules can name is identified by a hash of its mangled name, which g++ and
// clang spell alike. Any other is identified by the address of its cache. There is no table, so
// nothing needs a lock or points into a module that has been unloaded.
#include <cxxabi.h>
#include <ftgc/detail/type_identity.h>

#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <functional>
#include <memory>
#include <string_view>

namespace ftgc::detail {
namespace {

struct FreeText {
  void operator()(char* text) const noexcept { std::free(text); }
};
using MallocText = std::unique_ptr<char, FreeText>;

MallocText demangle(const char* mangled) noexcept {
  int status = 0;
  return MallocText(abi::__cxa_demangle(mangled, nullptr, nullptr, &status));
}

// Whether the letter at `index` is part of an identifier. Telling takes a whole parser, so this
// asks the demangler: only there does one letter for another, which the grammar never uses, read
// alike.
bool is_in_identifier(const char* mangled, std::size_t index) noexcept {
  const MallocText changed(strdup(mangled));
  if (changed == nullptr) return false;
  changed.get()[index] = '@';
  const MallocText readable = demangle(changed.get());
  return readable != nullptr && std::strchr(readable.get(), '@') != nullptr;
}

// Whether the 'L' at `index` marks a static variable or function, as nothing is printed for that.
bool marks_static(const char* mangled, std::size_t index) noexcept {
  const MallocText changed(strdup(mangled));
  const MallocText readable = demangle(mangled);
  if (changed == nullptr || readable == nullptr) return true;
  std::memmove(changed.get() + index, mangled + index + 1, std::strlen(mangled + index));
  const MallocText without = demangle(changed.get());
  return without != nullptr && std::strcmp(readable.get(), without.get()) == 0;
}

// Whether another translation unit could have a different type of this name. In doubt, it could.
bool is_local_name(const char* mangled) noexcept {
  const std::string_view name = mangled;
  // An anonymous namespace, and the numbers that clang and g++ give to what has no name.
  for (const char* mark : {"_GLOBAL__N", "$_", "._anon_"}) {
    if (name.find(mark) != std::string_view::npos) return true;
  }
  bool names_an_entity = false;  // a template argument is the address of a variable or function
  for (std::size_t index = 0; index + 1 < name.size(); ++index) {
    if (name[index] == 'Z' && !is_in_identifier(mangled, index)) {
      if (!name.substr(0, index).ends_with("L_")) return true;  // the scope of a function
      names_an_entity = true;
    } else if (name[index] == 'L' && names_an_entity && marks_static(mangled, index)) {
      return true;
    }
  }
  return false;
}

// g++ puts a '*' before the name of a type with no external linkage. libstdc++'s name() skips it.
struct RawName : std::type_info {
  static bool is_marked_local(const std::type_info& type) noexcept {
#ifdef _LIBCPP_VERSION
    return type.name()[0] == '*';
#else
    return (type.*&RawName::__name)[0] == '*';
#endif
  }
};

// The size keeps apart most classes that two plug-ins happen to call the same.
const void* hash_of(std::string_view name, std::size_t size) noexcept {
  constexpr std::uintptr_t kNoAddress = std::uintptr_t{1} << 63U;
  return reinterpret_cast<const void*>((std::hash<std::string_view>()(name) + size) | kNoAddress);
}

}  // namespace

const void* settle_identity(IdentityCache& cache, const std::type_info* named,
                            std::size_t size) noexcept {
  const bool local =
      named == nullptr || RawName::is_marked_local(*named) || is_local_name(named->name());
  const void* identity = local ? &cache : hash_of(named->name(), size);
  // The first answer stands, even if a lack of memory made two threads disagree.
  const void* earlier = nullptr;
  return cache.compare_exchange(earlier, identity, relaxed) ? identity : earlier;
}

const void* settle_identity_of_caught(IdentityCache& cache, std::size_t size) noexcept {
  return settle_identity(cache, abi::__cxa_current_exception_type(), size);
}

}  // namespace ftgc::detail
