#pragma once

#include <cstddef>
#include <utility>

namespace ftgc {

// Declares memory that an object owns outside the heap, so that pacing and the heap limit count it.
// Keep one as a member, beside the buffer. It never collects or throws; the next `make` may.
class ExternalBytes {
 public:
  ExternalBytes() noexcept = default;
  explicit ExternalBytes(std::size_t bytes) noexcept { set(bytes); }
  ExternalBytes(const ExternalBytes& other) noexcept { set(other.bytes_); }
  ExternalBytes(ExternalBytes&& other) noexcept : bytes_(std::exchange(other.bytes_, 0)) {}
  ExternalBytes& operator=(ExternalBytes other) noexcept {
    std::swap(bytes_, other.bytes_);
    return *this;
  }
  ~ExternalBytes() { set(0); }

  void set(std::size_t bytes) noexcept;
  [[nodiscard]] std::size_t get() const noexcept { return bytes_; }

 private:
  std::size_t bytes_ = 0;
};

}  // namespace ftgc
