#pragma once

#include <cstddef>

namespace ftgc {

// Declares memory that an object owns outside the heap, so that pacing and the heap limit count it.
// Keep one as a member, beside the buffer. It never collects or throws; the next `make` may.
class ExternalBytes {
 public:
  ExternalBytes() noexcept = default;
  explicit ExternalBytes(std::size_t bytes) noexcept { set(bytes); }
  ExternalBytes(const ExternalBytes& other) noexcept { set(other.bytes_); }
  ExternalBytes(ExternalBytes&& other) noexcept { swap(other); }
  ExternalBytes& operator=(ExternalBytes other) noexcept {
    swap(other);
    return *this;
  }
  ~ExternalBytes() { set(0); }

  void set(std::size_t bytes) noexcept;
  [[nodiscard]] std::size_t get() const noexcept { return bytes_; }

 private:
  void swap(ExternalBytes& other) noexcept;

  std::size_t bytes_ = 0;
};

}  // namespace ftgc
