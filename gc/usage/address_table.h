#pragma once

#include <absl/container/flat_hash_map.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <mutex>
#include <new>
#include <utility>

#include "gc/support/tables.h"

namespace ftgc::detail {

// Notes on addresses in the heap, which any threads may change at once. They do so in a Visit, so a
// fork finds no lock held. It serves only reports, so a note for which there is no memory is lost.
template <class Note>
class AddressTable {
 public:
  void set(const void* address, Note note) noexcept {
    Shard& shard = shard_of(address);
    const std::lock_guard lock(shard.mutex);
    try {
      make_room_in(shard.notes);
    } catch (const std::bad_alloc&) {
      shard.notes.erase(address);
      return;
    }
    shard.notes.insert_or_assign(address, std::move(note));
  }

  void erase(const void* address) noexcept {
    Shard& shard = shard_of(address);
    const std::lock_guard lock(shard.mutex);
    shard.notes.erase(address);
  }

  template <class Use>
  void for_each(Use use) {
    for (Shard& shard : shards_) {
      const std::lock_guard lock(shard.mutex);
      for (const auto& [address, note] : shard.notes) use(address, note);
    }
  }

 private:
  struct alignas(64) Shard {
    std::mutex mutex;
    absl::flat_hash_map<const void*, Note> notes;
  };

  // By 64 KiB of the heap, which one thread tends to have to itself. The prime spreads addresses
  // that lie a power of two apart, as those of different threads do.
  Shard& shard_of(const void* address) noexcept {
    return shards_[(reinterpret_cast<std::uintptr_t>(address) >> 16U) % shards_.size()];
  }

  std::array<Shard, 127> shards_;
};

}  // namespace ftgc::detail
