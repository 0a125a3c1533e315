#include "runtime/observe/output_file.h"

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <system_error>
#include <utility>

#include "threads/system/cancellation.h"

namespace ftgc::detail {

OutputFile::OutputFile(std::string name) : name_(std::move(name)) {
  const NoCancel no_cancel;
  descriptor_ = ::open(name_.c_str(), O_WRONLY | O_CREAT | O_TRUNC | O_CLOEXEC, 0666);
  if (descriptor_ < 0) fail(errno, "create");
}

OutputFile::~OutputFile() {
  const NoCancel no_cancel;
  if (descriptor_ >= 0) ::close(descriptor_);
}

void OutputFile::write(std::string_view text) {
  const NoCancel no_cancel;
  for (std::string_view rest = text; !rest.empty();) {
    const ssize_t written = ::write(descriptor_, rest.data(), rest.size());
    if (written >= 0) {
      rest.remove_prefix(static_cast<std::size_t>(written));
    } else if (const int error = errno; error != EINTR) {
      // It fails on a pipe or a device, and the write's error is the one to report.
      [[maybe_unused]] const int failed = ::ftruncate(descriptor_, static_cast<off_t>(size_));
      fail(error, "write");
    }
  }
  size_ += text.size();
}

void OutputFile::close() {
  const NoCancel no_cancel;
  // Linux releases the descriptor even when the call is interrupted.
  if (::close(std::exchange(descriptor_, -1)) != 0 && errno != EINTR) fail(errno, "close");
}

void OutputFile::fail(int error, const char* action) const {
  throw std::system_error(error, std::generic_category(),
                          std::string("ftgc: cannot ") + action + " '" + name_ + "'");
}

}  // namespace ftgc::detail
