// What the weak dictionaries are made of. Each entry is an object that never changes, that refers
// weakly to a *target*, and that holds the other half of the pair. Nothing has an edge to it: it
// has one reference, the *link's*, for as long as its target and its table both live.
//
// No lock is held while the host's code runs, so a key's comparison may do anything.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/detail/pause_point.h>

#include <cstddef>
#include <cstdint>
#include <utility>

namespace ftgc::detail {

struct WeakIndex;

// Follows the header of a weak cell or entry. All but the flag is written under the lock of its
// target's shard.
struct WeakLink {
  [[nodiscard]] std::uint32_t hash() const noexcept;

  Atomic<Header*> target;         // null is stored last, after every other use of the link
  std::uint64_t serial : 56 = 0;  // tells its target from others that have had that address
  mutable Atomic<bool> is_target_published;  // so that it may be followed with no lock
  WeakLink* previous = nullptr;
  WeakLink* next = nullptr;
  WeakLink* chain = nullptr;  // of a target's first link: the first of another target
};

// Follows an entry's header.
struct WeakEntry {
  WeakEntry(const Header* its_table, std::size_t hash_of_key) noexcept;
  WeakEntry(const WeakEntry&) = delete;
  WeakEntry& operator=(const WeakEntry&) = delete;
  ~WeakEntry();

  [[nodiscard]] std::uint32_t hash() const noexcept { return key_hash; }

  WeakLink link;
  const Header* const table;  // null if it lies outside the heap, and so is never garbage
  const std::uint32_t key_hash;
  // It has the link's reference. Whoever unlinks it takes that, unless it is condemned: then only
  // the collector may change its count.
  Atomic<bool> is_held;
  bool was_early = false;  // its target was still being constructed
  // It is in the index from when it is linked until it is destroyed.
  WeakIndex* index = nullptr;
  WeakEntry* chain = nullptr;
};

// Follows a weak dictionary's header.
class WeakEntries {
 public:
  // An entry and its target, with a reference to each; or neither.
  class Found {
   public:
    Found() noexcept = default;
    Found(Header* entry, Header* target) noexcept : entry_(entry), target_(target) {}
    Found(Found&& other) noexcept
        : entry_(std::exchange(other.entry_, nullptr)), target_(other.take_target()) {}
    Found& operator=(Found&&) = delete;
    ~Found() {
      drop_if_any(entry_);
      drop_if_any(target_);
    }

    explicit operator bool() const noexcept { return entry_ != nullptr; }
    [[nodiscard]] Header* entry() const noexcept { return entry_; }
    Header* take_target() noexcept { return std::exchange(target_, nullptr); }

   private:
    Header* entry_ = nullptr;
    Header* target_ = nullptr;
  };

  // Either for the entry of one `target`, which the caller holds and Found then lacks; or for one
  // that `matches`, which is asked only while the entry's target is held.
  struct Query {
    std::size_t hash = 0;
    const Header* target = nullptr;
    bool (*matches)(const void* context, Header* entry) = nullptr;
    const void* context = nullptr;
  };

  // All but `size` and `clear` may throw std::bad_alloc, or what `matches` throws, and then change
  // nothing.
  explicit WeakEntries(bool have_edges);
  WeakEntries(const WeakEntries&) = delete;
  WeakEntries& operator=(const WeakEntries&) = delete;
  ~WeakEntries();

  [[nodiscard]] std::size_t size() const noexcept;
  [[nodiscard]] Found find(const Query& query) const;
  // Returns the entry that was there. Unless there was one and it is to be kept, links `entry`,
  // which is new, to `target`.
  Found put(const Query& query, Header* entry, Header* target, bool keep_old);
  Found remove(const Query& query);

  // These two take a few entries at a time, with pause points. What is added or removed meanwhile
  // may be met or not.
  void for_each(void (*visit)(void* context, Found& found), void* context) const;
  void clear(LockUse lock) noexcept;

  [[nodiscard]] WeakIndex& index() const noexcept { return *index_; }

 private:
  WeakIndex* index_;
};

// Throws Error, since `what` is an empty Ref.
[[noreturn]] void throw_no_weak_target(const char* operation, const char* what);

}  // namespace ftgc::detail
