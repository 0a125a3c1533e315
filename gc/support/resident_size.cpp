#include "gc/support/resident_size.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <cstdio>

namespace ftgc::detail {

std::size_t resident_size() noexcept {
  const int host_errno = errno;
  std::array<char, 128> text{};
  // The file is opened each time, since a host may close descriptors that it does not know.
  const long file = syscall(SYS_openat, AT_FDCWD, "/proc/self/statm", O_RDONLY | O_CLOEXEC);
  if (file >= 0) {
    syscall(SYS_read, file, text.data(), text.size() - 1);
    syscall(SYS_close, file);
  }
  std::size_t resident = 0;
  std::size_t of_files = 0;
  // NOLINTNEXTLINE(cert-err34-c): the kernel's numbers fit
  std::sscanf(text.data(), "%*u %zu %zu", &resident, &of_files);
  errno = host_errno;
  return (resident - std::min(resident, of_files)) * static_cast<std::size_t>(getpagesize());
}

}  // namespace ftgc::detail
