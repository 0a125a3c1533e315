#include "gc/weak/weak_entries.h"

#include <absl/container/flat_hash_set.h>
#include <absl/container/inlined_vector.h>
#include <ftgc/detail/shared_slot.h>
#include <ftgc/error.h>

#include <algorithm>
#include <bit>
#include <mutex>
#include <new>
#include <string>

#include "alloc/arena.h"
#include "alloc/assertion.h"
#include "alloc/test_hooks.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/mutator/mutator.h"
#include "gc/mutator/tracking.h"
#include "gc/support/immortal_instance.h"
#include "gc/support/tables.h"

namespace ftgc::detail {
namespace {

using Found = WeakEntries::Found;
using Query = WeakEntries::Query;
using Matches = absl::InlinedVector<Found, 2>;

constinit Atomic<std::size_t> tables_for_ephemerons;  // relaxed: pauses order it

// Those whose targets may be leaves, which cannot be tracked until their constructors return.
struct EarlyEntries {
  std::mutex mutex;  // taken only by threads that a pause waits for
  absl::flat_hash_set<WeakEntry*> entries;
};

void note_early(WeakEntry& entry) {
  auto& early = immortal_instance<EarlyEntries>();
  const std::lock_guard lock(early.mutex);
  make_room_in(early.entries);
  early.entries.insert(&entry);
  entry.was_early = true;
}

// Calls visit(entry) for the linked entries that the query could be for, newest first, until that
// returns false.
template <class Visit>
void for_each_like(WeakIndex& index, const Query& query, Visit visit) {
  const std::uint32_t hash = mix_hash(query.hash);
  for (WeakEntry* entry = index.entries.chain_for(hash); entry != nullptr; entry = entry->chain) {
    if (entry->key_hash != hash) continue;
    // Relaxed: it ceases to be linked only for good, and the shard's lock orders what matters.
    const Header* target = entry->link.target.load(relaxed);
    if (target == nullptr || (query.target != nullptr && query.target != target)) continue;
    if (!visit(*entry)) return;
  }
}

// An index under its lock. The entries that are unlinked meanwhile are dropped afterwards.
class LockedIndex {
 public:
  explicit LockedIndex(WeakIndex& index) noexcept : index_(index) {
    index.mutex.lock();
    index.readers.exclude();
  }
  ~LockedIndex() {
    const bool is_unused = index_.is_orphaned && index_.entries.empty();
    index_.mutex.unlock();
    if (is_unused) {
      index_.entries.free_buckets();
      delete &index_;
    }
    unlinked_.drop_all();
  }
  LockedIndex(const LockedIndex&) = delete;
  LockedIndex& operator=(const LockedIndex&) = delete;

  [[nodiscard]] std::size_t bucket_count() const noexcept { return index_.entries.bucket_count(); }

  // Whether no such entry has been added since they were gathered.
  bool is_unchanged(const Query& query, const Matches& gathered) {
    const Header* newest = nullptr;
    for_each_like(index_, query, [&](const WeakEntry& entry) {
      newest = header_before(entry.link);
      return false;
    });
    return newest == (gathered.empty() ? nullptr : gathered.front().entry());
  }

  bool unlink(WeakEntry& entry) noexcept { return unlink_entry(entry, unlinked_); }
  bool erase(WeakEntry& entry) noexcept {
    const bool was_linked = unlink(entry);
    if (was_linked) index_.size.fetch_sub(1, relaxed);
    return was_linked;
  }
  // The caller sees to the size.
  void link(Header* object, Header* target) noexcept {
    WeakEntry& entry = entry_of(retain_if_any(object));
    entry.index = &index_;
    index_.entries.insert(entry, entry.key_hash);
    link_entry(entry, target);
  }

 private:
  Visit visit_;
  WeakIndex& index_;
  UnlinkedEntries unlinked_;
};

// With the index locked. While it is, and the target is held, the entry stays linked, and so has a
// reference. False if the target is dying.
bool add_with_target(const WeakEntry& entry, Matches& matches) {
  matches.reserve(matches.size() + 1);
  Header* target = retain_linked_target(entry.link);
  if (target != nullptr) matches.emplace_back(retain_if_any(header_before(entry.link)), target);
  return target != nullptr;
}

// Calls `if_dying` with each entry whose target is.
template <class IfDying>
void add_each_like(WeakIndex& index, const Query& query, Matches& matches, IfDying if_dying) {
  for_each_like(index, query, [&](WeakEntry& entry) {
    if (query.target != nullptr) {
      matches.emplace_back(retain_if_any(header_before(entry.link)), nullptr);
      return false;
    }
    if (!add_with_target(entry, matches)) if_dying(entry);
    return true;
  });
}

void gather(WeakIndex& index, const Query& query, Matches& matches) {
  LockedIndex locked(index);
  // It goes for good, or a resurrection could give its key two entries.
  add_each_like(index, query, matches, [&](WeakEntry& entry) { locked.erase(entry); });
}

// False if it met a writer or a dying target.
bool try_gather_without_lock(WeakIndex& index, const Query& query, Matches& matches) {
  const Visit visit;
  const Readers::Read read(index.readers, index.mutex);
  bool is_whole = static_cast<bool>(read);
  if (is_whole) add_each_like(index, query, matches, [&](WeakEntry&) { is_whole = false; });
  return is_whole;
}

// Null if there is none.
Found* first_match(const Query& query, Matches& matches) {
  auto* found = std::ranges::find_if(matches, [&](const Found& like) {
    return query.matches == nullptr || query.matches(query.context, like.entry());
  });
  yield_point("weak_entries.matched");
  return found != matches.end() ? found : nullptr;
}

Found take(Found* found) noexcept { return found != nullptr ? std::move(*found) : Found(); }

// A cycle through the entry must be seen whole, though it pass through what is never tracked.
void expose_cycles(Header* entry, Header* target) {
  if ((type_of(entry).flags & kTracked) == 0) return;
  if (!is_finished(target)) note_early(entry_of(entry));
  if (!track_leaf(target)) throw std::bad_alloc();
}

// Calls step(locked, entry) for each entry, and `between` after every few, without the lock. The
// index may grow or shrink meanwhile, so the entries are taken in order of what never changes:
// their hashes' remainders by one power of two. Those with one remainder lie in buckets that far
// apart, or, in an index that has shrunk, share a bucket with others.
template <class Step, class Between>
void walk(WeakIndex& index, LockUse lock, Step step, Between between) {
  constexpr std::size_t kRemaindersInStep = 32;
  const std::size_t stride = std::bit_floor(LockedIndex(index).bucket_count());
  in_steps<kRemaindersInStep>(stride, lock, [&](std::size_t remainder, std::size_t end) {
    for (LockedIndex locked(index); remainder != end; ++remainder) {
      for (std::size_t bucket = index.entries.bucket_for(remainder); bucket < locked.bucket_count();
           bucket += stride) {
        for (WeakEntry* entry = index.entries.first_in(bucket); entry != nullptr;
             entry = entry->chain) {
          if ((entry->key_hash & (stride - 1)) == remainder) step(locked, *entry);
        }
      }
    }
    between();
  });
}

}  // namespace

WeakEntry::WeakEntry(const Header* its_table, std::size_t hash_of_key) noexcept
    : table(arena.contains(its_table) ? its_table : nullptr), key_hash(mix_hash(hash_of_key)) {}

WeakEntry::~WeakEntry() {
  if (was_early) {
    const Visit visit;
    auto& early = immortal_instance<EarlyEntries>();
    const std::lock_guard lock(early.mutex);
    early.entries.erase(this);
    if (early.entries.empty()) early.entries = decltype(early.entries)();
  }
  if (index == nullptr) return;
  const LockedIndex locked(*index);
  index->entries.erase(
      index->entries.seek(key_hash, [this](const WeakEntry& entry) { return &entry == this; }));
}

WeakEntries::WeakEntries(bool have_edges) : index_(new WeakIndex) {
  index_->is_for_ephemerons = have_edges;
  if (have_edges) tables_for_ephemerons.fetch_add(1, relaxed);
}

WeakEntries::~WeakEntries() {
  if (size() != 0) clear(LockUse::keep);
  const LockedIndex locked(*index_);
  index_->is_orphaned = true;
  if (index_->is_for_ephemerons) tables_for_ephemerons.fetch_sub(1, relaxed);
}

std::size_t WeakEntries::size() const noexcept { return index_->size.load(relaxed); }

Found WeakEntries::find(const Query& query) const {
  Matches matches;
  if (!try_gather_without_lock(*index_, query, matches)) {
    matches.clear();
    gather(*index_, query, matches);
  }
  return take(first_match(query, matches));
}

Found WeakEntries::put(const Query& query, Header* entry, Header* target, bool keep_old) {
  expose_cycles(entry, target);
  for (;;) {
    Matches matches;
    gather(*index_, query, matches);
    Found* old = first_match(query, matches);
    if (old != nullptr && keep_old) return take(old);
    LockedIndex locked(*index_);
    if (old != nullptr ? locked.unlink(entry_of(old->entry()))
                       : locked.is_unchanged(query, matches)) {
      if (old == nullptr) index_->size.fetch_add(1, relaxed);
      locked.link(entry, target);
      return take(old);
    }
  }
}

Found WeakEntries::remove(const Query& query) {
  for (;;) {
    Matches matches;
    gather(*index_, query, matches);
    Found* old = first_match(query, matches);
    if (old == nullptr || LockedIndex(*index_).erase(entry_of(old->entry()))) return take(old);
  }
}

void WeakEntries::for_each(void (*visit)(void* context, Found& found), void* context) const {
  Matches matches;
  const auto add = [&](LockedIndex&, const WeakEntry& entry) { add_with_target(entry, matches); };
  walk(*index_, LockUse::share, add, [&] {
    for (Found& found : matches) visit(context, found);
    matches.clear();
  });
}

void WeakEntries::clear(LockUse lock) noexcept {
  walk(*index_, lock, [](LockedIndex& locked, WeakEntry& entry) { locked.erase(entry); }, [] {});
}

void throw_no_weak_target(const char* operation, const char* what) {
  throw Error(std::string("ftgc: ") + operation + ": the " + what +
              " is an empty Ref, which has no death for the entry to end with");
}

bool may_have_ephemerons() noexcept { return tables_for_ephemerons.load(relaxed) != 0; }

void track_early_targets() noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  auto& entries = immortal_instance<EarlyEntries>().entries;
  if (entries.empty()) return;
  absl::erase_if(entries, [](const WeakEntry* entry) {
    Header* target = entry->link.target.load(relaxed);
    if (target == nullptr) return entry->index != nullptr;
    return is_finished(target) && !has_died(target) && track_leaf(target);
  });
  if (entries.empty()) entries = decltype(EarlyEntries::entries)();
}

void for_each_entry_of_table(const Header* table, absl::FunctionRef<void(Header*)> visit) {
  if ((type_of(table).flags & kWeakTable) == 0) return;
  const ChainTable<WeakEntry>& entries =
      reinterpret_cast<const WeakEntries*>(table + 1)->index().entries;
  for (std::size_t bucket = 0; bucket != entries.bucket_count(); ++bucket) {
    for (const WeakEntry* entry = entries.first_in(bucket); entry != nullptr;
         entry = entry->chain) {
      if (entry->link.target.load(relaxed) != nullptr) visit(header_before(entry->link));
    }
  }
}

void for_each_entry_keyed_by(const Header* key, absl::FunctionRef<void(Header*)> visit) {
  for_each_entry_of_table(key, visit);
  for_each_entry_with_target(key, visit);
}

void clear_entry(Header* object) noexcept {
  WeakEntry& entry = entry_of(object);
  if (entry.index == nullptr) return;
  LockedIndex(*entry.index).erase(entry);
  // It is condemned, so nobody else has taken the reference, or will.
  if (entry.is_held.exchange(false, relaxed)) drop(object);
}

}  // namespace ftgc::detail
