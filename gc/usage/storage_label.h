#pragma once

#include <ftgc/detail/type_info.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

// The first bytes of a block of container storage. They let a snapshot tell the block from the
// other contents of the heap, even if no type lists its container.
struct [[gnu::may_alias]] StorageLabel {
  static StorageLabel& of(void* block) noexcept { return *static_cast<StorageLabel*>(block); }
  // It depends on the address, so that a copy of the block's bytes does not pass for a block.
  static constexpr std::uintptr_t seal_for(std::uintptr_t block) noexcept {
    return block ^ 0x9d3f'62c5'a87e'14b1U;
  }

  void write(std::size_t bytes, bool is_sampled) noexcept {
    seal = seal_for(reinterpret_cast<std::uintptr_t>(this));
    const std::size_t units = std::min<std::size_t>(bytes / kBlockAlignment, INT32_MAX);
    size_and_flag = static_cast<std::uint32_t>(units * 2 + (is_sampled ? 1 : 0));
  }
  [[nodiscard]] std::size_t bytes() const noexcept { return size_and_flag / 2 * kBlockAlignment; }
  [[nodiscard]] bool is_sampled() const noexcept { return (size_and_flag & 1U) != 0; }

  std::uintptr_t seal;  // overwritten as the block is let go
  std::uint32_t left_to_ready_entries;
  std::uint32_t size_and_flag;
};
static_assert(sizeof(StorageLabel) == kBlockAlignment);

}  // namespace ftgc::detail
