#pragma once

#include <cerrno>

namespace ftgc::detail {

// The host may read errno after a call that has led here.
class KeepErrno {
 public:
  KeepErrno() = default;
  ~KeepErrno() { errno = host_errno_; }
  KeepErrno(const KeepErrno&) = delete;
  KeepErrno& operator=(const KeepErrno&) = delete;

 private:
  int host_errno_ = errno;
};

}  // namespace ftgc::detail
