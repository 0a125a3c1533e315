#include <ftgc/detail/interfaces.h>

#include <new>
#include <string>

#include "alloc/fatal.h"

namespace ftgc::detail {

// Two threads may each add the same answer. Without memory it is worked out again next time.
std::ptrdiff_t learn_base_offset(Interfaces& interfaces, Header* object, const void* identity,
                                 CatchAddress catch_base, const void* base) noexcept {
  // A catch reads the table of virtual bases in each part, which a constructor may not have set
  // yet.
  if (base == nullptr || type_if_finished(object) != nullptr) base = catch_base(interfaces, object);
  const std::ptrdiff_t offset =
      base != nullptr ? static_cast<const char*>(base) - reinterpret_cast<const char*>(object)
                      : Interfaces::kAbsent;
  if (auto* known =
          new (std::nothrow) Interfaces::Known{identity, offset, interfaces.known.load(acquire)}) {
    while (!interfaces.known.compare_exchange(known->next, known)) {
    }
  }
  return offset;
}

void abort_for_missing_base(const Header* object, std::string_view base) noexcept {
  const TypeInfo* type = eventual_type_of(object);
  fatal(
      ("a handle to " + std::string(base) + " holds a " +
       std::string(type != nullptr ? type->name : "C object") +
       ", which must have that as a public base exactly once. If it has it twice, make it virtual")
          .c_str());
}

}  // namespace ftgc::detail
