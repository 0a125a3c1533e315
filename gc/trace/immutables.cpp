#include "gc/trace/immutables.h"

#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <vector>

#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/support/tables.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

// From best to worst.
enum class Outlook : std::uint8_t { never_tracked, may_be_untracked, stays };

Outlook outlook_of(const Header* object) noexcept {
  if (!is_finished(object)) return Outlook::stays;
  const std::uint32_t flags = type_of(object).flags;
  if ((flags & kTracked) == 0) {
    return space_of(object) == Space::untracked ? Outlook::never_tracked : Outlook::stays;
  }
  if ((flags & kImmutable) == 0 || is_unreadable(type_of(object))) return Outlook::stays;
  const Space space = space_of(object);
  if (space == Space::untracked) return Outlook::never_tracked;
  // Only a collection can end an object that is counted per thread.
  return is_collectable(space) && object->ob_pad.load(relaxed) == 0 ? Outlook::may_be_untracked
                                                                    : Outlook::stays;
}

Outlook worst_target(Header* object) {
  Outlook worst = Outlook::never_tracked;
  for_each_target(object, [&](const Header* target) {
    if (worst != Outlook::stays) worst = std::max(worst, outlook_of(target));
  });
  return worst;
}

}  // namespace

void untrack_immutables(Ledger& ledger, std::span<Header* const> candidates) {
  // Any of them, or what it holds, may yet become a key, to which it must hide no reference.
  if (may_have_ephemerons()) return;
  // Depth first: an object goes back on the stack once, beneath its targets.
  std::vector<Header*> stack(candidates.begin(), candidates.end());
  absl::flat_hash_set<const Header*> expanded;
  while (!stack.empty()) {
    Header* object = stack.back();
    stack.pop_back();
    if (outlook_of(object) != Outlook::may_be_untracked) continue;
    const Outlook targets = worst_target(object);
    if (targets == Outlook::never_tracked) untrack_object(ledger, object);
    if (targets != Outlook::may_be_untracked) continue;
    make_room_in(expanded);
    if (!expanded.insert(object).second) continue;
    stack.push_back(object);
    for_each_target(object, [&](Header* target) { stack.push_back(target); });
  }
}

}  // namespace ftgc::detail
