#include "gc/support/resident_size.h"

#include <unistd.h>

#include <algorithm>
#include <cstdio>

#include "threads/system/keep_errno.h"
#include "threads/system/proc_file.h"

namespace ftgc::detail {

std::size_t resident_size() noexcept {
  const KeepErrno keep;
  const auto text = start_of_proc_file("/proc/self/statm");
  std::size_t resident = 0;
  std::size_t of_files = 0;
  // NOLINTNEXTLINE(cert-err34-c): the kernel's numbers fit
  std::sscanf(text.data(), "%*u %zu %zu", &resident, &of_files);
  return (resident - std::min(resident, of_files)) * static_cast<std::size_t>(getpagesize());
}

}  // namespace ftgc::detail
