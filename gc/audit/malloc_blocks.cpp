#include "gc/audit/malloc_blocks.h"

#include <ftgc/detail/sanitizers.h>
#include <malloc.h>

#include <cstdlib>
#include <memory>

extern "C" {
[[gnu::weak]] int __sanitizer_get_ownership(const volatile void* address);
[[gnu::weak]] std::size_t __sanitizer_get_allocated_size(const volatile void* address);
}

namespace ftgc::detail {
namespace {

constexpr std::size_t kPointerBytes = MemoryReader::kWord;

// The word before a block has the size of its chunk and three flags. Zero if it cannot be that.
std::size_t size_in_glibc(MemoryReader& memory, std::uintptr_t address) {
  constexpr std::uintptr_t kPreviousInUse = 1;
  constexpr std::uintptr_t kMapped = 2;
  constexpr std::size_t kLargest = std::size_t{1} << 34U;
  const std::uintptr_t head = memory.word_at(address - kPointerBytes);
  const std::size_t chunk = head & ~std::uintptr_t{7};
  if ((address | chunk) % (2 * kPointerBytes) != 0 || chunk < 4 * kPointerBytes || chunk > kLargest)
    return 0;
  if ((head & kMapped) != 0) {
    return (address - 2 * kPointerBytes + chunk) % 4096 == 0 ? chunk - 2 * kPointerBytes : 0;
  }
  const std::uintptr_t next_head = memory.word_at(address - kPointerBytes + chunk);
  return (next_head & kPreviousInUse) != 0 && next_head <= kLargest ? chunk - kPointerBytes : 0;
}

}  // namespace

MallocBlocks::MallocBlocks(MemoryReader& memory) : memory_(memory) {
  // LeakSanitizer by itself has those two functions too, but its own trust their argument.
  if (under_asan() || under_tsan()) {
    allocator_ = Allocator::sanitizer;
    return;
  }
  const std::unique_ptr<void, void (*)(void*)> probe(std::malloc(100), std::free);
  MemoryReader with_no_old_pages;
  if (probe != nullptr &&
      size_in_glibc(with_no_old_pages, reinterpret_cast<std::uintptr_t>(probe.get())) ==
          malloc_usable_size(probe.get())) {
    allocator_ = Allocator::glibc;
  }
}

std::size_t MallocBlocks::size_of(std::uintptr_t address) {
  constexpr std::uintptr_t kAddressLimit = std::uintptr_t{1} << 48U;
  // Enough for a small closure, or for a node of a standard container.
  constexpr std::size_t kGuessedBytes = 64;
  // A sanitizer must not be asked about an address that is not mapped.
  if (char byte = 0; address % kPointerBytes != 0 || address >= kAddressLimit ||
                     !memory_.read(address, &byte, 1)) {
    return 0;
  }
  if (allocator_ == Allocator::glibc) return size_in_glibc(memory_, address);
  if (allocator_ == Allocator::unknown) return kGuessedBytes;
  const auto* block = reinterpret_cast<const void*>(address);
  return __sanitizer_get_ownership(block) != 0 ? __sanitizer_get_allocated_size(block) : 0;
}

// A std::vector has the address of its block, of its end, and of the end of its room.
std::optional<std::size_t> MallocBlocks::size_of_vector_at(std::uintptr_t pointer) {
  constexpr std::size_t kLargestGuessed = std::size_t{64} << 20U;
  const std::uintptr_t start = memory_.word_at(pointer);
  const std::size_t used = memory_.word_at(pointer + kPointerBytes) - start;
  const std::size_t room = memory_.word_at(pointer + 2 * kPointerBytes) - start;
  if (used > room || room == 0) return std::nullopt;
  const std::size_t block = size_of(start);
  const bool fits =
      room <= (allocator_ == Allocator::unknown && block != 0 ? kLargestGuessed : block);
  return fits ? std::optional(used) : std::nullopt;
}

std::size_t MallocBlocks::bytes_in_use(std::uintptr_t pointer, std::uintptr_t address) {
  const std::size_t bytes = size_of(address);
  if (bytes == 0) return 0;
  // Where blocks have no heads, the end of a full vector is the start of another's block.
  for (const std::uintptr_t vector : {pointer - kPointerBytes, pointer - 2 * kPointerBytes}) {
    if (memory_.word_at(vector) != address && size_of_vector_at(vector)) return 0;
  }
  // Old handles may lie past a vector's end.
  return size_of_vector_at(pointer).value_or(bytes);
}

}  // namespace ftgc::detail
