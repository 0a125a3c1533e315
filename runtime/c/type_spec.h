#pragma once

#include <ftgc/detail/type_info.h>
#include <ftgc/ftgc_c.h>

#include <cstdint>
#include <vector>

namespace ftgc::detail::c {

// A host's description of a type, known to be consistent.
struct CheckedSpec {
  ftgc_type_spec spec;
  std::vector<std::int32_t> offsets;  // of the untagged members, ascending
  std::vector<SpanInfo> spans;        // the other edges
};

// Throws Error, naming the type and the member at fault.
CheckedSpec check_spec(const ftgc_type_spec* given);

}  // namespace ftgc::detail::c
