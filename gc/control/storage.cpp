// Container storage. It starts with the first half of a Header, which is all that retiring needs.
#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include "gc/control/admission.h"
#include "gc/heap/heap_mode.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/mutator/retire.h"
#include "gc/usage/storage_label.h"

namespace ftgc::detail {
namespace {

void* block_of_storage(void* storage) noexcept {
  return static_cast<char*>(storage) - kBlockAlignment;
}

// From the first call until the block is retired, where the pages that it still has begin takes the
// place of its seal.
bool discard_some(void* block, std::size_t bytes) noexcept {
  if (!is_huge(bytes)) return false;
  const auto start = reinterpret_cast<std::uintptr_t>(block);
  std::uintptr_t& first_kept = StorageLabel::of(block).seal;
  if (first_kept == StorageLabel::seal_for(start)) first_kept = start + 2 * kBlockAlignment;
  return discard_some_pages(first_kept, start + bytes);
}

// Charges the thread for a new block of `bytes`.
void* storage_in(Mutator& self, void* block, std::size_t bytes) noexcept {
  const std::size_t charged = block_size(block);
  self.ledger.bytes += static_cast<std::int64_t>(charged);
  // A large one is written only as it fills.
  bytes > kBytesBetweenPosts ? accounts.note_block(bytes) : note_growing_into(self, block);
  StorageLabel::of(block).write(
      charged, self.sampler.try_sample(self.ledger, block, charged, kStorageSample));
  return static_cast<char*>(block) + kBlockAlignment;
}

}  // namespace

void* allocate_storage(std::size_t bytes) {
  if (is_traversing) throw Error("ftgc: traverse must not change a container");
  require_heap();
  if (bytes > arena.size) throw_out_of_memory(bytes);
  const Visit visit;
  Mutator& self = Mutator::current();
  bytes = round_to_block(bytes) + kBlockAlignment;
  if (has_requests() || !self.ledger.allows(bytes)) {
    admit(self, bytes);
  }
  void* block = self.heaps.allocate(HeapKind::unwalked, bytes);
  if (block == nullptr && make_room(self)) block = self.heaps.allocate(HeapKind::unwalked, bytes);
  if (block == nullptr) throw_out_of_memory(bytes);
  return storage_in(self, block, bytes);
}

void* allocate_smaller_storage(std::size_t bytes) noexcept {
  const Visit visit;
  Mutator& self = Mutator::current();
  bytes = round_to_block(bytes) + kBlockAlignment;
  void* block = self.heaps.allocate(HeapKind::unwalked, bytes);
  return block != nullptr ? storage_in(self, block, bytes) : nullptr;
}

bool is_past_heap_limit() noexcept {
  const Visit visit;
  accounts.post(Mutator::current().ledger);
  return !is_within_heap_limit(accounts.bytes());
}

bool discard_some_storage(void* storage) noexcept {
  void* block = block_of_storage(storage);
  return discard_some(block, block_size(block));
}

void retire_storage(void* storage, LockUse lock) noexcept {
  const Visit visit;
  Mutator& self = Mutator::current();
  void* block = block_of_storage(storage);
  const std::size_t bytes = block_size(block);
  while (discard_some(block, bytes)) pause_point(lock);
  if (StorageLabel::of(block).is_sampled()) forget_sample(block);
  self.ledger.adjust(-static_cast<std::int64_t>(bytes));
  retire_block(self, self.retired, static_cast<Header*>(block), block, bytes);
  if (self.ledger.bytes < -kBytesBetweenPosts) accounts.post(self.ledger);
}

std::uint64_t count_clearings() noexcept { return heap_mode.cleared_survivors.load(); }

bool may_have_been_cleared(const Header* container, std::uint64_t since) noexcept {
  return space_of(container) == Space::condemned || count_clearings() != since;
}

}  // namespace ftgc::detail
