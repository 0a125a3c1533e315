#include "gc/heap/accounts.h"

#include <utility>

#include "gc/heap/heap_mode.h"

namespace ftgc::detail {

void Accounts::post(Ledger& ledger) noexcept {
  if (!heap_mode.single_lock.load(relaxed)) {
    // Suspects are counted as old, whatever label they die with.
    ledger.objects[index_of(Space::old)] += std::exchange(ledger.objects[index_of(kSuspect)], 0);
  }
  ledger.posted_young += ledger.objects[index_of(Space::young)];
  for (std::size_t space = index_of(Space::young); space < objects_.size(); ++space) {
    const std::int64_t change = std::exchange(ledger.objects[space], 0);
    if (change != 0) objects_[space].fetch_add(change, relaxed);
  }
  const std::int64_t change = ledger.bytes - std::exchange(ledger.freed, 0);
  ledger.adjust(-ledger.bytes);
  ledger.posted_bytes += change;
  if (change != 0) add_bytes(change);
  ledger.byte_budget = Ledger::kNoBudget;
}

void Accounts::add_bytes(std::int64_t bytes) noexcept {
  const std::int64_t now = bytes_.fetch_add(bytes, relaxed) + bytes;
  if (now > peak_bytes_.load(relaxed)) peak_bytes_.store(now, relaxed);
  if (now < live_bytes_.load(relaxed)) live_bytes_.store(now, relaxed);
}

void Accounts::move_all(Space from, Space to) noexcept {
  const std::int64_t moved = objects_[index_of(from)].exchange(0, relaxed);
  if (to != Space::untracked) objects_[index_of(to)].fetch_add(moved, relaxed);
}

void Accounts::add_objects(Space space, std::int64_t objects) noexcept {
  objects_[index_of(space)].fetch_add(objects, relaxed);
}

bool Accounts::claim_trim(std::size_t least_fall) noexcept {
  std::int64_t peak = peak_bytes_.load(relaxed);
  return has_collapsed(least_fall) &&
         peak_bytes_.compare_exchange(peak, bytes_.load(relaxed), relaxed);
}

}  // namespace ftgc::detail
