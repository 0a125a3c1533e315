#pragma once

#include <cstddef>

#include "gc/support/immortal_instance.h"
#include "gc/usage/address_table.h"

namespace ftgc::detail {

// What each ExternalBytes that lies in the heap declares, unless that is zero.
inline AddressTable<std::size_t>& declared_bytes() noexcept {
  return immortal_instance<AddressTable<std::size_t>>();
}

}  // namespace ftgc::detail
