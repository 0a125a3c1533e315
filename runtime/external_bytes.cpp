#include <ftgc/external_bytes.h>

#include <algorithm>
#include <cstdint>

#include <cstdlib>
#include "gc/mutator/mutator.h"

namespace ftgc {
namespace {

// No machine has more, and sums of these cannot overflow.
std::int64_t clamped(std::size_t bytes) noexcept {
  return static_cast<std::int64_t>(std::min(bytes, std::size_t{1} << 48U));
}

}  // namespace

void ExternalBytes::set(std::size_t bytes) noexcept {
  const std::int64_t change = clamped(bytes) - clamped(std::exchange(bytes_, bytes));
  if (change == 0) return;
  if (change > detail::kBytesBetweenPosts)
    detail::accounts.note_block(static_cast<std::size_t>(change));
  if (detail::is_traversing) {
    detail::accounts.add_bytes(change);
    return;
  }
  const detail::Visit visit;
  detail::Mutator& self = detail::Mutator::current();
  self.ledger.bytes += change;
  if (self.ledger.bytes > detail::kBytesBetweenPosts) self.request(detail::kCollect);
  if (std::abs(self.ledger.bytes) > detail::kBytesBetweenPosts) detail::accounts.post(self.ledger);
}

}  // namespace ftgc
