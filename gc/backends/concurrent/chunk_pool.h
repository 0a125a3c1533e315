#pragma once

#include <cstddef>
#include <memory_resource>
#include <new>
#include <utility>

namespace ftgc::detail {

// Keeps the chunks of deques for reuse. libstdc++ 12's own pools crash after a failed allocation.
class ChunkPool final : public std::pmr::memory_resource {
 public:
  ChunkPool() = default;
  ~ChunkPool() override { release(); }
  ChunkPool(const ChunkPool&) = delete;
  ChunkPool& operator=(const ChunkPool&) = delete;

  void release() noexcept {
    while (free_ != nullptr) ::operator delete(std::exchange(free_, free_->next));
  }

 private:
  static constexpr std::size_t kChunkBytes = 512;
  struct Chunk {
    Chunk* next;
  };

  void* do_allocate(std::size_t bytes, std::size_t /*alignment*/) override {
    if (bytes != kChunkBytes || free_ == nullptr) return ::operator new(bytes);
    return std::exchange(free_, free_->next);
  }
  void do_deallocate(void* memory, std::size_t bytes, std::size_t /*alignment*/) override {
    if (bytes == kChunkBytes) {
      free_ = ::new (memory) Chunk{free_};
    } else {
      ::operator delete(memory);
    }
  }
  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  Chunk* free_ = nullptr;
};

}  // namespace ftgc::detail
