#include "gc/audit/hidden_handles.h"

#include <absl/container/flat_hash_map.h>
#include <absl/container/flat_hash_set.h>

#include <algorithm>
#include <array>
#include <deque>
#include <utility>

#include "gc/audit/malloc_blocks.h"
#include "gc/heap/edges.h"
#include "gc/support/tables.h"

namespace ftgc::detail {
namespace {

// It goes breadth first from all objects at once, so each block is read once, for the nearest.
class HandleSearch {
  using Handle = HeapGraph::HiddenHandle;

 public:
  HandleSearch(const HeapGraph& graph, const Census& census, MemoryReader& memory)
      : graph_(graph), census_(census), memory_(memory), malloc_blocks_(memory) {}

  std::vector<Handle> run() && {
    choose_targets();
    if (targets_.empty()) return {};
    for (std::size_t node = 0; node < census_.traced_nodes; ++node) skip_edges_of(node);
    // An old pointer could lead to the memory that these have now.
    try_add(seen_, reinterpret_cast<std::uintptr_t>(graph_.nodes.data()));
    try_add(seen_, reinterpret_cast<std::uintptr_t>(census_.objects.data()));

    for (const Extent& object : census_.objects) search_object(object);
    for (; !blocks_.empty(); blocks_.pop_front()) {
      const Block& block = blocks_.front();
      memory_.for_each_word(block.start, block.end, [&](std::uintptr_t at, std::uintptr_t word) {
        look_at(at, word, block.origin);
      });
    }
    std::ranges::sort(found_, {},
                      [](const Handle& handle) { return std::pair(handle.target, handle.rank); });
    return std::move(found_);
  }

 private:
  static constexpr std::size_t kMostForTarget = 3;
  // These bound the pause, however much of the host's memory its objects lead to.
  static constexpr std::size_t kMostMallocBytes = std::size_t{256} << 20U;
  static constexpr std::size_t kMostBytesOfBlock = std::size_t{16} << 20U;

  using Addresses = absl::flat_hash_set<std::uintptr_t>;
  struct Target {
    std::uint32_t node = 0;
    std::uint8_t finds = 0;
    std::array<std::size_t, kMostForTarget> found{};  // indices of found_
  };
  struct Block {
    std::uintptr_t start;
    std::uintptr_t end;
    Handle origin;
  };

  static bool try_add(Addresses& addresses, std::uintptr_t address) {
    make_room_in(addresses);
    return addresses.insert(address).second;
  }

  void choose_targets() {
    const std::vector<std::size_t> incoming = graph_.incoming_edges();
    for (std::uint32_t index = 0; index < graph_.nodes.size(); ++index) {
      const HeapGraph::Node& node = graph_.nodes[index];
      const std::size_t known = incoming[index] + (node.registered_root ? 1 : 0);
      if (node.immortal || node.weak || node.count <= known) continue;
      make_room_in(targets_);
      targets_.emplace(reinterpret_cast<std::uintptr_t>(node.address), Target{index});
    }
  }

  void skip_edges_of(std::size_t node) {
    auto* object = static_cast<Header*>(const_cast<void*>(graph_.nodes[node].address));
    if (!has_readable_edges(object)) return;
    const auto is_target = [&](const void* address) {
      return targets_.contains(reinterpret_cast<std::uintptr_t>(address));
    };
    if (std::ranges::any_of(graph_.targets(node), [&](std::uint32_t target) {
          return is_target(graph_.nodes[target].address);
        })) {
      for_each_slot(object, [&](auto edge) {
        if (is_target(edge.target())) try_add(edges_, reinterpret_cast<std::uintptr_t>(&edge.slot));
      });
    }
  }

  // Whether the member at `offset` is a container that holds nothing but edges, as a List does.
  static bool holds_only_edges(const TypeInfo& type, std::size_t offset) {
    return std::ranges::any_of(type.spans, [&](const SpanInfo& span) {
      return span.find != nullptr && span.is_simple() && span.stride == sizeof(Slot) &&
             std::int64_t{span.offset} + type.header_offset == static_cast<std::int64_t>(offset);
    });
  }

  void search_object(const Extent& object) {
    const HeapGraph::Node& node = graph_.nodes[object.node];
    if (node.weak) return;
    const auto* header = static_cast<const Header*>(node.address);
    const TypeInfo* type = object.node < census_.traced_nodes ? type_if_finished(header) : nullptr;
    memory_.for_each_word(object.start, object.end, [&](std::uintptr_t at, std::uintptr_t word) {
      const std::size_t offset = at - object.start;
      if (word == 0 || at - reinterpret_cast<std::uintptr_t>(header) < sizeof(Header)) return;
      if (type != nullptr && (holds_only_edges(*type, offset) || is_in_record(*type, offset)))
        return;
      look_at(at, word, {.holder = object.node, .offset = offset});
    });
  }

  // The record of a type that was made at run time has the address of its own object.
  static bool is_in_record(const TypeInfo& type, std::size_t offset) {
    const auto record = static_cast<std::size_t>(type.record_offset) + type.header_offset;
    return type.record_offset != 0 && offset - record < sizeof(TypeInfo);
  }

  void look_at(std::uintptr_t at, std::uintptr_t word, Handle origin) {
    // A tagged handle has its tag in the lowest bits or the highest.
    constexpr std::uintptr_t kAddressBits = (std::uintptr_t{1} << 48U) - alignof(Header);
    if (!arena.contains(reinterpret_cast<void*>(word & kAddressBits))) {
      follow_to_malloc(at, word, origin);
    } else if (const auto target = targets_.find(word & kAddressBits); target != targets_.end()) {
      if (!edges_.contains(at)) note(target->second, origin);
    } else {
      follow_to_storage(at, word, origin);
    }
  }

  void follow_to_storage(std::uintptr_t at, std::uintptr_t word, Handle origin) {
    const Extent* storage = find_extent(census_.storage, word);
    if (storage == nullptr || storage->start != word || storage->node != origin.holder ||
        !try_add(seen_, word)) {
      return;
    }
    // A Vector goes on with its size and capacity. Old handles may lie in the room between them.
    const std::uintptr_t sizes = memory_.word_at(at + sizeof word);
    const std::size_t size = sizes & UINT32_MAX;
    const std::size_t capacity = sizes >> 32U;
    std::size_t bytes = storage->end - storage->start;
    if (size < capacity && capacity <= bytes / sizeof word) {
      bytes = bytes / capacity / sizeof word * sizeof word * size;
    }
    if (origin.place == Handle::Where::object) origin.place = Handle::Where::storage;
    blocks_.push_back({word, word + bytes, origin});
  }

  void follow_to_malloc(std::uintptr_t at, std::uintptr_t word, Handle origin) {
    if (malloc_bytes_ >= kMostMallocBytes) return;
    const std::size_t bytes = std::min(malloc_blocks_.bytes_in_use(at, word), kMostBytesOfBlock);
    if (bytes == 0 || !try_add(seen_, word)) return;
    malloc_bytes_ += bytes;
    origin.place = Handle::Where::malloc;
    blocks_.push_back({word, word + bytes, origin});
  }

  // One member of one type is named once, however many of its objects have the address.
  void note(Target& target, Handle handle) {
    const auto is_alike = [&](std::size_t index) {
      const Handle& other = found_[index];
      return graph_.nodes[other.holder].type == graph_.nodes[handle.holder].type &&
             other.offset == handle.offset;
    };
    if (target.finds == kMostForTarget ||
        std::ranges::any_of(std::span(target.found).first(target.finds), is_alike)) {
      return;
    }
    handle.target = target.node;
    handle.rank = target.finds;
    target.found[target.finds++] = found_.size();
    found_.push_back(handle);
  }

  const HeapGraph& graph_;
  const Census& census_;
  MemoryReader& memory_;
  MallocBlocks malloc_blocks_;
  absl::flat_hash_map<std::uintptr_t, Target> targets_;  // by the address of the header
  Addresses edges_;                                      // the declared slots that point at those
  Addresses seen_;
  std::deque<Block> blocks_;
  std::size_t malloc_bytes_ = 0;
  std::vector<Handle> found_;
};

}  // namespace

std::vector<HeapGraph::HiddenHandle> find_hidden_handles(const HeapGraph& graph,
                                                         const Census& census,
                                                         MemoryReader& memory) {
  return HandleSearch(graph, census, memory).run();
}

std::span<const HeapGraph::HiddenHandle> hidden_handles_to(const HeapGraph& graph,
                                                           std::uint32_t target) {
  return std::ranges::equal_range(graph.hidden_handles, target, {},
                                  &HeapGraph::HiddenHandle::target);
}

std::string describe_place(const HeapGraph::HiddenHandle& handle) {
  using Where = HeapGraph::HiddenHandle::Where;
  const char* where = handle.place == Where::object    ? "at offset "
                      : handle.place == Where::storage ? "in the container at offset "
                                                       : "in malloc memory reached from offset ";
  return where + std::to_string(handle.offset);
}

}  // namespace ftgc::detail
