#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>

namespace ftgc::detail {

// Finds a dictionary's entries by hash. It is a view of twice as many cells as its capacity,
// probed in order, which each hold an entry's number plus one, and a fingerprint; and of a tag and
// a serial number for each entry.
class HashIndex {
 public:
  using Tag = std::uint64_t;  // a mixed hash in the high half, odd; 0 for an entry that is erased
  using Serial = std::uint32_t;  // for the index's owner. It shares the tag's word
  static constexpr std::size_t kNone = SIZE_MAX;
  static constexpr std::size_t kMostEntries = std::size_t{1} << 31U;
  static constexpr std::size_t kEntriesPerHeadroom = 32;

  // The entries that it can take beyond its capacity, while its successor is built. An index of
  // fewer than 4096 has none, and is replaced at once.
  static constexpr std::size_t headroom_for(std::size_t capacity) noexcept {
    return capacity / kEntriesPerHeadroom & ~std::size_t{127};
  }
  static constexpr std::size_t limit_for(std::size_t capacity) noexcept {
    return capacity + headroom_for(capacity);
  }
  static constexpr std::size_t bytes_for(std::size_t capacity) noexcept {
    return 2 * capacity * sizeof(std::uint32_t) + limit_for(capacity) * sizeof(Tag);
  }

  // std::hash leaves integers and addresses as they are, which would crowd a few cells.
  static Tag tag_of(std::uint64_t hash) noexcept {
    constexpr std::uint64_t kGoldenRatio = 0x9E3779B97F4A7C15;
    hash *= kGoldenRatio;
    return ((hash ^ (hash >> 32U)) * kGoldenRatio & kTagBits) | (kTagBits & -kTagBits);
  }

  HashIndex() noexcept = default;
  // `capacity` is a power of two. All the cells must be cleared before any other use.
  HashIndex(void* memory, std::size_t capacity) noexcept
      : tags_(static_cast<Tag*>(memory) + capacity), capacity_(capacity) {}
  void clear_cells(std::size_t first, std::size_t count) noexcept {
    std::memset(cells() + first, 0, count * sizeof(std::uint32_t));
  }

  [[nodiscard]] std::size_t capacity() const noexcept { return capacity_; }
  [[nodiscard]] std::size_t cell_count() const noexcept { return 2 * capacity_; }
  [[nodiscard]] void* end() const noexcept { return tags_ + limit_for(capacity_); }
  // Of an entry that has been added.
  [[nodiscard]] Tag tag(std::size_t entry) const noexcept { return tags_[entry] & kTagBits; }
  [[nodiscard]] Serial serial(std::size_t entry) const noexcept {
    return static_cast<Serial>(tags_[entry]);
  }
  void prefetch(Tag tag) const noexcept { __builtin_prefetch(cells() + home(tag), 1); }

  // The first entry with this tag at which `stop` returns true. Nothing is read after that.
  template <class Stop>
  [[nodiscard]] std::size_t find(Tag tag, Stop stop) const {
    if (capacity_ == 0) return kNone;
    for (std::size_t cell = home(tag); cells()[cell] != 0; cell = after(cell)) {
      // That is the entry's number if the fingerprints are the same, and otherwise too large.
      const std::size_t entry = (cells()[cell] ^ fingerprint(tag)) - 1U;
      if (entry < cell_count() && this->tag(entry) == tag && stop(entry)) return entry;
    }
    return kNone;
  }

  // An erased entry's cell is reused, so a key that comes and goes does not lengthen its probe.
  void add(std::size_t entry, Tag tag, Serial serial = 0) noexcept {
    std::size_t cell = home(tag);
    while (cells()[cell] != 0 && this->tag((cells()[cell] & (cell_count() - 1)) - 1) != 0)
      cell = after(cell);
    cells()[cell] = static_cast<std::uint32_t>(entry + 1) | fingerprint(tag);
    tags_[entry] = tag | serial;
  }
  void erase(std::size_t entry) noexcept { tags_[entry] &= ~kTagBits; }

 private:
  static constexpr Tag kTagBits = ~Tag{UINT32_MAX};

  [[nodiscard]] std::uint32_t* cells() const noexcept {
    return reinterpret_cast<std::uint32_t*>(tags_ - capacity_);
  }
  // The top bits, which are the best mixed.
  [[nodiscard]] std::size_t home(Tag tag) const noexcept {
    return tag >> std::countl_zero(capacity_);
  }
  // The rest of the tag, above the bits that a cell needs for its entry. A probe that meets another
  // key then seldom has to fetch that one's tag.
  [[nodiscard]] std::uint32_t fingerprint(Tag tag) const noexcept {
    return static_cast<std::uint32_t>((tag >> 32U) * cell_count());
  }
  [[nodiscard]] std::size_t after(std::size_t cell) const noexcept {
    return (cell + 1) & (2 * capacity_ - 1);
  }

  Tag* tags_ = nullptr;
  std::size_t capacity_ = 0;
};

}  // namespace ftgc::detail
