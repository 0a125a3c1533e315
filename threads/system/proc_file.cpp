#include "threads/system/proc_file.h"
#include "threads/system/keep_errno.h"

#include <fcntl.h>
#include <sys/syscall.h>
#include <unistd.h>

namespace ftgc::detail {

std::array<char, 128> start_of_proc_file(const char* path) noexcept {
  const KeepErrno keep;
  std::array<char, 128> text{};
  // The file is opened each time, since a host may close descriptors that it does not know.
  const long file = syscall(SYS_openat, AT_FDCWD, path, O_RDONLY | O_CLOEXEC);
  if (file >= 0) {
    syscall(SYS_read, file, text.data(), text.size() - 1);
    syscall(SYS_close, file);
  }
  return text;
}

}  // namespace ftgc::detail
