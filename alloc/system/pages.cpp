#include "alloc/system/pages.h"

#include <fstream>

namespace ftgc::detail::pages {

bool is_overcommit_strict() { return std::ifstream("/proc/sys/vm/overcommit_memory").get() == '2'; }

}  // namespace ftgc::detail::pages
