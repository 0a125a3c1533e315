// A small block comes from the thread's cache, as an object does. A large one is container storage.
#include <ftgc/detail/entry_storage.h>
#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include "gc/control/admission.h"
#include "gc/heap/barrier.h"
#include "gc/heap/spans.h"
#include "gc/mutator/retire.h"
#include "gc/usage/storage_label.h"

namespace ftgc::detail {
namespace {

constexpr SizeClass class_for_entries(std::size_t bytes) noexcept {
  return SizeClass::of(HeapKind::unwalked, round_to_block(bytes) + kBlockAlignment);
}

[[gnu::noinline]] void* take_entry_block(SizeClass size) {
  if (is_traversing) throw Error("ftgc: traverse must not change a container");
  require_heap();
  const Visit visit;
  Mutator& self = Mutator::current();
  if (has_requests() || !self.ledger.allows(size.bytes())) admit(self, size.bytes());
  const auto take = [&] {
    return self.cache.has_block(size) ? self.cache.take(size)
                                      : self.cache.take_slow(size, self.heaps);
  };
  void* block = take();
  if (block == nullptr && make_room(self)) block = take();
  if (block == nullptr) throw_out_of_memory(size.bytes());
  note_growing_into(self, block);
  self.ledger.bytes += static_cast<std::int64_t>(size.bytes());
  StorageLabel::of(block).write(
      size.bytes(), self.sampler.try_sample(self.ledger, block, size.bytes(), kStorageSample));
  return block;
}

void* allocate_cached_entries(SizeClass size) {
  LocalHeap& local = *this_thread_heap;
  void* block = nullptr;
  begin_inline_path();
  if (!is_diverted() && !has_requests() && local.ledger.allows(size.bytes()) &&
      local.cache.has_block(size)) {
    block = local.take_cached(size);
    StorageLabel::of(block).write(size.bytes(), /*is_sampled=*/false);
  }
  end_inline_path();
  if (block == nullptr) block = take_entry_block(size);
  return static_cast<char*>(block) + kBlockAlignment;
}

}  // namespace

void* allocate_entries(std::size_t bytes) {
  void* entries = bytes <= kMostCachedEntryBytes ? allocate_cached_entries(class_for_entries(bytes))
                                                 : allocate_storage(bytes);
  ready_entries(entries).store(0, relaxed);
  return entries;
}

void free_entries(void* entries, std::size_t bytes) noexcept {
  if (bytes > kMostCachedEntryBytes) return retire_storage(entries, LockUse::keep);
  const Visit visit;
  Mutator& self = Mutator::current();
  const SizeClass size = class_for_entries(bytes);
  void* block = static_cast<char*>(entries) - kBlockAlignment;
  if (StorageLabel::of(block).is_sampled()) forget_sample(block);
  StorageLabel::of(block).seal = 0;
  // Acquire pairs with the release by which a scan says that it has read its last object.
  if (heap_mode.scanning.load(acquire)) {
    retire_block(self, self.retired, static_cast<Header*>(block), block, size.bytes());
  } else {
    self.cache.has_room(size) ? self.cache.give(size, block) : self.cache.give_slow(size, block);
  }
  self.ledger.adjust(-static_cast<std::int64_t>(size.bytes()));
  if (self.ledger.bytes < -kBytesBetweenPosts) accounts.post(self.ledger);
}

void note_edges_leave_slow(const InnerSpans& container) noexcept {
  pass_barrier(nullptr);
  if (!heap_mode.watching.load() || !arena.contains(container.member)) return;
  constexpr std::size_t kMostNoted = 16'384;
  if (for_each_edge_of(container, kMostNoted, [](Place edge) { touch(edge.target()); })) return;
  // A host that keeps doing so could spoil every validation, as one that revives a suspect could.
  heap_mode.spoiled_by_revival.store(true, relaxed);
  spoil_validation();
}

}  // namespace ftgc::detail
