/// \file
/// Memory that an object owns outside the heap.
#pragma once

#include <cstddef>

namespace ftgc {

/// A member that declares memory which its object owns outside the heap.
///
/// ftgc decides when to collect from the size of the heap. Without this, a few dead cycles could
/// hold large buffers and start no collection. The declared bytes count towards the \ref heap_limit
/// "heap limit" too.
///
/// ```cpp
/// struct Image : ftgc::Object {
///   explicit Image(std::size_t bytes) : pixels(bytes), declared(bytes) {}
///   std::vector<std::byte> pixels;
///   ftgc::ExternalBytes declared;
/// };
/// ```
///
/// No call on it collects or throws, but the next make() may.
/// \ingroup runtime
class ExternalBytes {
 public:
  /// Declares nothing.
  ExternalBytes() noexcept = default;
  /// Declares `bytes`.
  explicit ExternalBytes(std::size_t bytes) noexcept { set(bytes); }
  /// Declares as much again as `other` does.
  ExternalBytes(const ExternalBytes& other) noexcept { set(other.bytes_); }
  /// Takes over what `other` declares.
  ExternalBytes(ExternalBytes&& other) noexcept { swap(other); }
  /// Declares what `other` does, in place of the old amount.
  ExternalBytes& operator=(ExternalBytes other) noexcept {
    swap(other);
    return *this;
  }
  /// Withdraws the declaration.
  ~ExternalBytes() { set(0); }

  /// Declares `bytes` in place of the old amount. Call it when the buffer's size changes.
  void set(std::size_t bytes) noexcept;
  /// Returns the amount that is declared.
  [[nodiscard]] std::size_t get() const noexcept { return bytes_; }

 private:
  void swap(ExternalBytes& other) noexcept;

  std::size_t bytes_ = 0;
};

}  // namespace ftgc
