// Makes the arena's blocks look to a sanitizer as those of its own malloc do.
//
// TSan   A block is new memory: its history is erased, so no order is claimed between a free and
//        the next use, and none can hide a race. A free counts as a write.
// ASan   A freed block is poisoned, and waits in a quarantine before mimalloc may reuse it.
//        Valgrind's memcheck is treated in the same way.
//
// Neither ASan nor TSan sees any access by mimalloc itself. A fork waits for every thread that may
// call these, so it finds their lock free.
#pragma once

#include <ftgc/detail/sanitizers.h>

#include <array>
#include <cstddef>
#include <cstdint>

#include "alloc/valgrind.h"

namespace ftgc::detail {

inline constexpr std::size_t kQuarantineBytes = std::size_t{8} << 20U;

inline bool poisons_dead_blocks() noexcept { return under_asan() || under_valgrind(); }
inline bool hears_of_frees() noexcept { return poisons_dead_blocks() || under_tsan(); }

void tell_sanitizers_of_allocation(void* block) noexcept;
void free_under_sanitizer(void* block) noexcept;

// Whether mimalloc counts the block as in use only because it is in the quarantine.
bool is_quarantined(const void* block, std::size_t bytes) noexcept;

// Poisons a dead block that cannot be freed yet, but for the parts that are still read.
// Those are never poisoned even for a moment, since their readers run meanwhile.
class PartialPoison {
 public:
  PartialPoison(const void* block, std::size_t bytes) noexcept;

  // Whatever of the part lies outside the block is ignored.
  void spare(const void* part, std::size_t bytes) noexcept;
  void apply() noexcept;

 private:
  struct Extent {
    std::uintptr_t begin;
    std::uintptr_t end;
  };

  Extent block_;
  std::array<Extent, 64> spared_{};
  std::size_t count_ = 0;
};

}  // namespace ftgc::detail
