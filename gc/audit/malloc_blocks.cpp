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

// The word before a block has the size of its chunk and three flags. Zero if it cannot be that.
std::size_t size_in_glibc(MemoryReader& memory, std::uintptr_t address) {
  constexpr std::size_t kWord = MemoryReader::kWord;
  constexpr std::uintptr_t kPreviousInUse = 1;
  constexpr std::uintptr_t kMapped = 2;
  constexpr std::size_t kLargest = std::size_t{1} << 34U;
  const std::uintptr_t head = memory.word_at(address - kWord);
  const std::size_t chunk = head & ~std::uintptr_t{7};
  if ((address | chunk) % (2 * kWord) != 0 || chunk < 4 * kWord || chunk > kLargest) return 0;
  if ((head & kMapped) != 0) {
    return (address - 2 * kWord + chunk) % 4096 == 0 ? chunk - 2 * kWord : 0;
  }
  const std::uintptr_t next_head = memory.word_at(address - kWord + chunk);
  return (next_head & kPreviousInUse) != 0 && next_head <= kLargest ? chunk - kWord : 0;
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

std::size_t MallocBlocks::bytes_in_use(std::uintptr_t pointer, std::uintptr_t address) {
  constexpr std::size_t kWord = MemoryReader::kWord;
  constexpr std::uintptr_t kAddressLimit = std::uintptr_t{1} << 48U;
  // Enough for a small closure, or for a node of a standard container.
  constexpr std::size_t kGuessedBytes = 64;
  constexpr std::size_t kLargestGuessedVector = std::size_t{64} << 20U;
  // A sanitizer must not be asked about an address that is not mapped.
  if (char byte = 0;
      address % kWord != 0 || address >= kAddressLimit || !memory_.read(address, &byte, 1)) {
    return 0;
  }
  const auto* block = reinterpret_cast<const void*>(address);
  std::size_t bytes = kGuessedBytes;
  if (allocator_ == Allocator::glibc) bytes = size_in_glibc(memory_, address);
  if (allocator_ == Allocator::sanitizer) {
    bytes = __sanitizer_get_ownership(block) != 0 ? __sanitizer_get_allocated_size(block) : 0;
  }
  // A std::vector goes on with its end and the end of its room. Old handles may lie between those.
  const std::size_t used = memory_.word_at(pointer + kWord) - address;
  const std::size_t room = memory_.word_at(pointer + 2 * kWord) - address;
  const std::size_t most = allocator_ == Allocator::unknown ? kLargestGuessedVector : bytes;
  return used <= room && room != 0 && room <= most ? used : bytes;
}

}  // namespace ftgc::detail
