// The links of a tracked leaf, which was made without any, lie outside the heap.
#include "gc/heap/list_marks.h"

#include <mutex>
#include <new>

#include "gc/support/chain_table.h"
#include "threads/spin_lock.h"

namespace ftgc::detail {
namespace {

struct LeafLinks {
  [[nodiscard]] const Header* leaf() const noexcept {
    return object_at(const_cast<Links*>(&links));
  }
  [[nodiscard]] std::uint32_t hash() const noexcept { return hash_of_address(leaf()); }

  LeafLinks* chain = nullptr;
  std::uintptr_t distance = 0;  // as before the links of a displaced object
  Links links{};
};
static_assert(offsetof(LeafLinks, links) - offsetof(LeafLinks, distance) == sizeof(std::uintptr_t));

// Workers look here too, and so do threads without the single lock.
struct alignas(64) LeafShard {
  LeafLinks*& seek(const Header* leaf) noexcept {
    return table.seek(hash_of_address(leaf),
                      [leaf](const LeafLinks& links) { return links.leaf() == leaf; });
  }
  SpinLock lock;
  ChainTable<LeafLinks> table;
};
constinit std::array<LeafShard, 16> leaf_shards;

LeafShard& shard_of_leaf(const Header* leaf) noexcept {
  return leaf_shards[hash_of_address(leaf) >> 28U];
}

}  // namespace

void Nursery::add(Header* object) noexcept {
  const std::lock_guard lock(lock_);
  if (!has_any_.load(relaxed)) objects_.reset();
  objects_.push_back(links_of(object), Space::young);
  has_any_.store(true, relaxed);
}

void Nursery::empty_slow() noexcept {
  const std::lock_guard lock(lock_);
  object_lists[index_of(Space::young)].splice(objects_);
  has_any_.store(false, release);
}

Links* find_links_of_leaf(const Header* leaf) noexcept {
  LeafShard& shard = shard_of_leaf(leaf);
  const std::lock_guard lock(shard.lock);
  LeafLinks* found = shard.seek(leaf);
  return found != nullptr ? &found->links : nullptr;
}

bool give_links_to_leaf(const Header* leaf) noexcept {
  if (find_links_of_leaf(leaf) != nullptr) return true;
  auto* added = new (std::nothrow) LeafLinks;
  if (added == nullptr) return false;
  added->distance =
      reinterpret_cast<std::uintptr_t>(leaf) - reinterpret_cast<std::uintptr_t>(&added->links + 1);
  added->links.gc_next.store(kDisplacedLinks, relaxed);
  LeafShard& shard = shard_of_leaf(leaf);
  const std::lock_guard lock(shard.lock);
  shard.table.insert(*added, added->hash());
  return true;
}

void free_links_of_leaf(const Header* leaf) noexcept {
  LeafShard& shard = shard_of_leaf(leaf);
  const std::lock_guard lock(shard.lock);
  LeafLinks*& found = shard.seek(leaf);
  const LeafLinks* links = found;
  if (links != nullptr) shard.table.erase(found);
  delete links;
}

}  // namespace ftgc::detail
