// Delayed frees of dead objects and replaced storage.
#pragma once

#include <ftgc/detail/header.h>
#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <cstdint>

#include "gc/heap/layout.h"
#include "gc/support/discard_pages.h"
#include "threads/qsbr.h"

namespace ftgc::detail {

// `retired` is the thread's own list throughout.

// Frees `block` once no reader can see it. `header` lies in it; its ob_tid and ob_ref_local are
// overwritten, and nothing else. `bytes` is what the accounts were charged.
void retire_block(ThreadRecord& self, RetiredList& retired, Header* header, void* block,
                  std::size_t bytes) noexcept;

// Under ASan, poisons a destroyed object that is about to be retired, but for what lock-free
// readers and the concurrent scan may still read. `type` is the object's.
void poison_retired(Header* object, const TypeInfo& type, Block block) noexcept;

// Says that this thread holds no lock-free reader's pointer, and frees what has become safe. If
// a pause is waiting, it leaves most of that for later.
void reclaim_retired(ThreadRecord& self, RetiredList& retired) noexcept;
// False if it has left some on the list, because a pause is waiting.
bool free_retired(RetiredList& safe) noexcept;

// mimalloc gives all the pages of such a block back to the system inside the call that frees it,
// which can take tens of milliseconds, on whichever thread that falls to. So the thread that lets
// the block go gives them back beforehand, a few at a time.
constexpr bool is_huge(std::size_t bytes) noexcept { return bytes > std::size_t{16} << 20U; }
// All that no reader needs of a huge object that has been destroyed, between pause points.
void discard_pages_of(const Header* object, const TypeInfo& type, Block block) noexcept;

// Whether it is time to stop the world for a moment, which makes all of it safe.
bool is_too_much_retired() noexcept;

}  // namespace ftgc::detail
