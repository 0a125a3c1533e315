#include "gc/mutator/retire.h"

#include "gc/mutator/pause.h"
#include "gc/report/reporter.h"

namespace ftgc::detail {
namespace {

constexpr std::size_t kRetiredTogether = std::size_t{64} << 10U;
constexpr std::size_t kMostPendingBytes = std::size_t{16} << 20U;

void free_all(const RetiredList& safe) noexcept {
  for (RetiredList::Link* link = safe.first; link != nullptr;) {
    auto* header = reinterpret_cast<Header*>(link);
    link = reinterpret_cast<RetiredList::Link*>(link->load(relaxed));
    free_block(reinterpret_cast<char*>(header) - header->ob_ref_local.load(relaxed));
  }
}

}  // namespace

void retire_block(Mutator& self, Header* header, void* block, std::size_t bytes) noexcept {
  const auto offset = reinterpret_cast<char*>(header) - static_cast<char*>(block);
  header->ob_ref_local.store(static_cast<std::uint32_t>(offset), relaxed);
  self.retired.push(header->ob_tid, bytes);
  if (self.retired.bytes < kRetiredTogether) return;
  reclaim_retired(self);
  if (qsbr.pending_bytes() > kMostPendingBytes) self.request(kForceQuiescence);
}

void reclaim_retired(Mutator& self) noexcept { free_all(qsbr.advance(self, self.retired)); }

void force_quiescence(Mutator& self) noexcept {
  reclaim_retired(self);
  if (qsbr.pending_bytes() <= kMostPendingBytes) return;
  const ThreadEventScope event(ThreadEvent::Kind::handshake);
  RetiredList safe;
  {
    const WorldPause pause(self);
    safe = qsbr.advance(self, self.retired);
  }
  free_all(safe);
}

}  // namespace ftgc::detail
