#pragma once

#include <ftgc/detail/header.h>

#include <cstdint>
#include <utility>

#include "gc/support/chain_table.h"
#include "gc/support/chunked_vector.h"

namespace ftgc::detail {

// For each ephemeron key that is not known to be alive, a list of the entries that wait for it. No
// call takes long, whatever their number, and none reads an object.
class WaitingEntries {
 public:
  WaitingEntries() noexcept = default;
  WaitingEntries(const WaitingEntries&) = delete;
  WaitingEntries& operator=(const WaitingEntries&) = delete;
  ~WaitingEntries() { table_.free_buckets(); }

  [[nodiscard]] bool empty() const noexcept { return table_.empty(); }
  // Both give null at the end of a list.
  [[nodiscard]] Header* first_for(const Header* key) const noexcept { return get(key_of(key)); }
  [[nodiscard]] Header* next_after(const Header* entry) const noexcept {
    return get(key_of(entry) + 1);
  }
  // Returns its first entry.
  Header* take_list(const Header* key) noexcept {
    Node* node = empty() ? nullptr : find(key_of(key));
    return node != nullptr ? std::exchange(node->entry, nullptr) : nullptr;
  }
  // The entry is on no list. Throws std::bad_alloc.
  void add(const Header* key, Header* entry) {
    Header*& first = place_for(key_of(key));
    place_for(key_of(entry) + 1) = first;
    first = entry;
  }

 private:
  struct Node {
    [[nodiscard]] std::uint32_t hash() const noexcept { return mix_hash(key); }
    std::uintptr_t key;
    Header* entry;
    Node* chain;
  };

  static std::uintptr_t key_of(const Header* object) noexcept {
    return reinterpret_cast<std::uintptr_t>(object);
  }
  [[nodiscard]] Node* find(std::uintptr_t key) const noexcept {
    return table_.seek(mix_hash(key), [key](const Node& node) { return node.key == key; });
  }
  [[nodiscard]] Header* get(std::uintptr_t key) const noexcept {
    const Node* node = empty() ? nullptr : find(key);
    return node != nullptr ? node->entry : nullptr;
  }
  Header*& place_for(std::uintptr_t key) {
    if (Node* node = find(key)) return node->entry;
    nodes_.push_back({key, nullptr, nullptr});
    table_.insert(nodes_.back(), mix_hash(key));
    return nodes_.back().entry;
  }

  mutable ChainTable<Node> table_;
  ChunkedVector<Node> nodes_;
};

}  // namespace ftgc::detail
