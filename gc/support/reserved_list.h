#pragma once

#include <algorithm>
#include <cstddef>
#include <memory>
#include <span>
#include <utility>

namespace ftgc::detail {

// A list of plain values, to which a loop appends through a pointer that it keeps in a register.
template <class T>
class ReservedList {
 public:
  // Returns the end, after which so many may be written. Throws std::bad_alloc.
  T* room_for(std::size_t more) {
    if (size_ + more > capacity_) [[unlikely]] {
      const std::size_t capacity = 2 * (size_ + more);
      auto larger = std::make_unique_for_overwrite<T[]>(capacity);
      std::copy_n(values_.get(), size_, larger.get());
      values_ = std::move(larger);
      capacity_ = capacity;
    }
    return values_.get() + size_;
  }
  void end_at(const T* end) noexcept { size_ = static_cast<std::size_t>(end - values_.get()); }
  void clear() noexcept { size_ = 0; }
  [[nodiscard]] std::span<const T> values() const noexcept { return {values_.get(), size_}; }

 private:
  std::unique_ptr<T[]> values_;
  std::size_t size_ = 0;
  std::size_t capacity_ = 0;
};

}  // namespace ftgc::detail
