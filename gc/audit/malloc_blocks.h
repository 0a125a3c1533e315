#pragma once

#include <cstddef>
#include <cstdint>
#include <optional>

#include "gc/audit/memory_reader.h"

namespace ftgc::detail {

// Guesses whether a word is the address of a block from malloc, and how large that is. The word may
// be anything, so malloc_usable_size, which trusts its argument, is of no use.
class MallocBlocks {
 public:
  explicit MallocBlocks(MemoryReader& memory);

  // The bytes that seem to be in use in the block at `address`, which is the word at `pointer`.
  // Zero if there seems to be no block.
  std::size_t bytes_in_use(std::uintptr_t pointer, std::uintptr_t address);

 private:
  enum class Allocator : std::uint8_t { glibc, sanitizer, unknown };

  std::size_t size_of(std::uintptr_t address);
  std::optional<std::size_t> size_of_vector_at(std::uintptr_t pointer);

  MemoryReader& memory_;
  Allocator allocator_ = Allocator::unknown;
};

}  // namespace ftgc::detail
