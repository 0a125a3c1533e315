// Delayed frees of dead objects and replaced storage.
#pragma once

#include <ftgc/detail/header.h>

#include <cstddef>

#include "threads/qsbr.h"

namespace ftgc::detail {

// `retired` is the thread's own list throughout.

// Frees `block` once no reader can see it. `header` lies in it; its ob_tid and ob_ref_local are
// overwritten, and nothing else. `bytes` is what the accounts were charged.
void retire_block(ThreadRecord& self, RetiredList& retired, Header* header, void* block,
                  std::size_t bytes) noexcept;

// Says that this thread holds no lock-free reader's pointer, and frees what has become safe.
void reclaim_retired(ThreadRecord& self, RetiredList& retired) noexcept;
void free_retired(const RetiredList& safe) noexcept;

// Whether it is time to stop the world for a moment, which makes all of it safe.
bool is_too_much_retired() noexcept;

}  // namespace ftgc::detail
