#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <vector>

namespace ftgc::detail {

// A vector of plain values that never copies them, so that growing it cannot delay a pause. Unlike
// std::deque's, its chunks are large enough for millions of values to be freed in no time.
template <class T>
class ChunkedVector {
 public:
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  [[nodiscard]] std::size_t bytes() const noexcept { return chunks_.size() * sizeof(Chunk); }
  T& operator[](std::size_t index) const noexcept {
    return (*chunks_[index / kInChunk])[index % kInChunk];
  }
  [[nodiscard]] T& back() const noexcept { return end_[-1]; }

  [[gnu::always_inline]] void push_back(T value) {
    if (size_ % kInChunk == 0) [[unlikely]] {
      enter_next_chunk();
    }
    *end_++ = value;
    ++size_;
  }
  [[gnu::always_inline]] T pop_back() noexcept {
    const T value = *--end_;
    if (--size_ % kInChunk == 0) [[unlikely]] {
      leave_chunk();
    }
    return value;
  }

 private:
  static constexpr std::size_t kInChunk = 4096;
  using Chunk = std::array<T, kInChunk>;

  void enter_next_chunk() {
    if (size_ == chunks_.size() * kInChunk)
      chunks_.push_back(std::make_unique_for_overwrite<Chunk>());
    end_ = chunks_[size_ / kInChunk]->data();
  }
  // One spare is kept, for a size that goes to and fro.
  void leave_chunk() noexcept {
    if (chunks_.size() > size_ / kInChunk + 1) chunks_.pop_back();
    if (size_ != 0) end_ = &(*this)[size_ - 1] + 1;
  }

  std::vector<std::unique_ptr<Chunk>> chunks_;
  T* end_ = nullptr;
  std::size_t size_ = 0;
};

}  // namespace ftgc::detail
