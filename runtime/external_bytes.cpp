#include <ftgc/external_bytes.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <utility>

#include "gc/mutator/mutator.h"
#include "gc/usage/declared_bytes.h"

namespace ftgc {
namespace {

// No machine has more, and sums of these cannot overflow.
std::int64_t clamped(std::size_t bytes) noexcept {
  return static_cast<std::int64_t>(std::min(bytes, std::size_t{1} << 48U));
}

// So that a snapshot can tell whose they are. In a Visit.
void note_declared(const ExternalBytes& member) noexcept {
  if (!detail::arena.contains(&member)) return;
  const auto bytes = static_cast<std::size_t>(clamped(member.get()));
  bytes != 0 ? detail::declared_bytes().set(&member, bytes)
             : detail::declared_bytes().erase(&member);
}

}  // namespace

void ExternalBytes::swap(ExternalBytes& other) noexcept {
  if (bytes_ == other.bytes_) return;
  const detail::Visit visit;
  std::swap(bytes_, other.bytes_);
  note_declared(*this);
  note_declared(other);
}

void ExternalBytes::set(std::size_t bytes) noexcept {
  const std::int64_t change = clamped(bytes) - clamped(std::exchange(bytes_, bytes));
  if (change == 0) return;
  if (change > detail::kBytesBetweenPosts)
    detail::accounts.note_block(static_cast<std::size_t>(change));
  const detail::Visit visit;
  note_declared(*this);
  if (detail::is_traversing) {
    detail::accounts.add_bytes(change);
    return;
  }
  detail::Mutator& self = detail::Mutator::current();
  self.ledger.adjust(change);
  if (self.ledger.bytes > detail::kBytesBetweenPosts) self.request(detail::kCollect);
  if (std::abs(self.ledger.bytes) > detail::kBytesBetweenPosts) detail::accounts.post(self.ledger);
}

}  // namespace ftgc
