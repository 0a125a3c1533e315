// Container storage. It starts with the first half of a Header, which is all that retiring needs.
#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include <new>

#include "gc/control/admission.h"
#include "gc/heap/layout.h"
#include "gc/mutator/retire.h"

namespace ftgc::detail {

void* allocate_storage(std::size_t bytes) {
  if (is_traversing) throw Error("ftgc: traverse must not change a container");
  if (bytes > arena.size) throw std::bad_alloc();
  const Visit visit;
  Mutator& self = Mutator::current();
  bytes = round_to_block(bytes) + kBlockAlignment;
  if (has_requests() || !self.ledger.allows(bytes)) {
    admit(self, bytes);
  }
  void* block = self.heaps.allocate(HeapKind::unwalked, bytes);
  if (block == nullptr && make_room(self)) block = self.heaps.allocate(HeapKind::unwalked, bytes);
  if (block == nullptr) throw std::bad_alloc();
  self.ledger.bytes += static_cast<std::int64_t>(block_size(block));
  return static_cast<char*>(block) + kBlockAlignment;
}

void retire_storage(void* storage) noexcept {
  const Visit visit;
  Mutator& self = Mutator::current();
  void* block = static_cast<char*>(storage) - kBlockAlignment;
  const std::size_t bytes = block_size(block);
  self.ledger.bytes -= static_cast<std::int64_t>(bytes);
  retire_block(self, self.retired, static_cast<Header*>(block), block, bytes);
  if (self.ledger.bytes < -kBytesBetweenPosts) accounts.post(self.ledger);
}

}  // namespace ftgc::detail
