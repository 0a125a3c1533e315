#include "gc/audit/census.h"

#include <algorithm>
#include <map>
#include <optional>
#include <string>

#include "gc/counts/shared_count.h"
#include "gc/heap/layout.h"
#include "gc/heap/marks.h"
#include "gc/usage/declared_bytes.h"
#include "gc/usage/storage_label.h"

namespace ftgc::detail {
namespace {

// The references to what would be a header, if its words are as those of a live object can be; else
// zero. The header of a dead one has no count, or begins with the link of a free list. So does that
// of a disowned one, which is therefore missed until its owner has merged it.
std::size_t count_if_live(const Header& header, MemoryReader& memory) {
  const std::uintptr_t tid = header.ob_tid.load(relaxed);
  const std::int64_t shared = header.ob_ref_shared.load(relaxed);
  const std::uint32_t local = header.ob_ref_local.load(relaxed);
  const std::int64_t count = local + count_in(shared);
  if (count <= 0 || count > INT32_MAX || header.ob_pad.load(relaxed) != 0 ||
      (shared & (kNotMade | kDisowned)) != 0 || (shared != 0 && (shared & kShared) == 0) ||
      (header.ob_gc_bits.load(relaxed) & kAbandoned) != 0) {
    return 0;
  }
  if ((shared & kImmortal) != 0) return tid == 0 ? SIZE_MAX : 0;
  char byte_of_owner = 0;
  const bool is_sound = (shared & kMerged) != 0 ? tid == 0 && local == 0
                                                : local != 0 && tid % alignof(void*) == 1 &&
                                                      memory.read(tid, &byte_of_owner, 1);
  return is_sound ? static_cast<std::size_t>(count) : 0;
}

// It leaves out the padding at the end of the block, where old handles may still be.
Extent extent_of(std::uintptr_t header, const TypeInfo& type, std::size_t block_bytes,
                 std::size_t prefix, std::size_t node) {
  const std::uintptr_t start = header - type.header_offset;
  const bool is_sized = (type.flags & kVariableSize) == 0 && type.item_size == 0;
  return {start, start + (is_sized ? type.size : block_bytes - prefix), block_bytes,
          static_cast<std::uint32_t>(node)};
}

std::size_t links_before(const Header& header, const TypeInfo& type) {
  return (header.ob_gc_bits.load(relaxed) & kLinked) != 0 ? link_bytes(type) : 0;
}

std::vector<Extent> extents_of_nodes(const HeapGraph& graph) {
  std::vector<Extent> objects;
  objects.reserve(graph.nodes.size());
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    const auto* header = static_cast<const Header*>(graph.nodes[node].address);
    const auto address = reinterpret_cast<std::uintptr_t>(header);
    if (const TypeInfo* type = type_if_finished(header)) {
      objects.push_back(
          extent_of(address, *type, graph.nodes[node].bytes, links_before(*header, *type), node));
    } else {
      objects.push_back({address, address + sizeof(Header), 0, static_cast<std::uint32_t>(node)});
    }
  }
  std::ranges::sort(objects, {}, &Extent::start);
  return objects;
}

// Looks at the memory between the objects of the graph. It follows no pointer that it finds there.
class HeapSweep {
 public:
  HeapSweep(HeapGraph& graph, MemoryReader& memory, Census& census)
      : graph_(graph), memory_(memory), census_(census) {
    for (std::uint32_t type = 0; type < graph.types.size(); ++type) {
      type_named_.emplace(graph.types[type].name, type);
    }
  }

  void run() {
    std::vector<Extent>& objects = census_.objects;
    const std::size_t known = objects.size();
    next_ = arena.base;
    for (std::size_t index = 0; index < known; ++index) {
      sweep_until(objects[index].start);
      next_ = std::max(next_, round_to_block(objects[index].end));
    }
    sweep_until(arena.base + arena.size);
    if (objects.size() != known) std::ranges::sort(objects, {}, &Extent::start);
  }

 private:
  struct FoundType {
    TypeInfo record;  // a copy, whose pointers are not to be followed
    std::string name;
  };

  void sweep_until(std::uintptr_t end) {
    constexpr std::uintptr_t kRegionBytes = std::uintptr_t{1} << block_map::kRegionShift;
    while (next_ < end) {
      const std::uintptr_t stop = std::min(end, (next_ | (kRegionBytes - 1)) + 1);
      if (is_prepared_for_use(next_)) {
        memory_.for_each_word(next_, stop, [&](std::uintptr_t address, std::uintptr_t word) {
          if (word != 0 && address >= next_) look_at(address, word, end);
        });
      }
      next_ = std::max(next_, stop);
    }
  }

  // A block that it finds lies between next_ and `end`.
  void look_at(std::uintptr_t address, std::uintptr_t word, std::uintptr_t end) {
    if (word == StorageLabel::seal_for(address)) {
      StorageLabel label{};
      if (!memory_.read(address, &label, sizeof label) || label.bytes() > end - address) return;
      next_ = address + label.bytes();
      census_.storage.push_back({address + sizeof label, next_, label.bytes()});
    } else if (word % alignof(TypeInfo) == 0 && address - next_ >= offsetof(Header, ob_type)) {
      try_object(address - offsetof(Header, ob_type), word, end);
    }
  }

  void try_object(std::uintptr_t address, std::uintptr_t type_address, std::uintptr_t end) {
    struct {
      Header header;
      std::size_t item_count;
    } copy{};
    if (!memory_.read(address, &copy.header, sizeof(Header))) return;
    const std::size_t count = count_if_live(copy.header, memory_);
    const FoundType* found = count != 0 ? type_at(type_address) : nullptr;
    if (found == nullptr || is_condemned(address, copy.header)) return;

    const TypeInfo& type = found->record;
    const std::size_t prefix = links_before(copy.header, type);
    const std::uintptr_t block = address - type.header_offset - prefix;
    if (block < next_ || block > address || block % kBlockAlignment != 0) return;
    copy.item_count = memory_.word_at(address + sizeof(Header));
    const std::size_t bytes = (type.flags & kIrregularSize) != 0
                                  ? block_size(reinterpret_cast<void*>(block))
                                  : regular_size_of(&copy.header, type) + prefix;
    if (bytes < type.size + prefix || bytes > end - block) return;

    const auto [named, is_new] =
        type_named_.try_emplace(found->name, static_cast<std::uint32_t>(graph_.types.size()));
    if (is_new) graph_.types.push_back({found->name});
    census_.objects.push_back(extent_of(address, type, bytes, prefix, graph_.nodes.size()));
    graph_.nodes.push_back({.address = reinterpret_cast<const void*>(address),
                            .type = named->second,
                            .bytes = bytes,
                            .count = count,
                            .immortal = count == SIZE_MAX,
                            .leaf = (type.flags & kTracked) == 0,
                            .weak = (type.flags & (kWeakCell | kWeakEntry)) != 0,
                            .first_edge = graph_.edges.size()});
    next_ = block + bytes;
  }

  // Such garbage still has its counts while it waits to be destroyed.
  bool is_condemned(std::uintptr_t address, const Header& copy) {
    if (!uses_lists()) return space_of(reinterpret_cast<Header*>(address)) == Space::condemned;
    return (copy.ob_gc_bits.load(relaxed) & (kLinked | kDisplaced)) == kLinked &&
           (memory_.word_at(address - sizeof(Links)) & Links::kSpaceBits) ==
               index_of(Space::condemned);
  }

  // Null unless a type's record is there.
  const FoundType* type_at(std::uintptr_t address) {
    constexpr std::size_t kLongestName = std::size_t{1} << 20U;
    if (const auto known = types_.find(address); known != types_.end()) return &known->second;
    FoundType type;
    if (!memory_.read(address, &type.record, sizeof(TypeInfo)) ||
        type.record.signature != TypeInfo::kSignature || type.record.name.size() > kLongestName) {
      return nullptr;
    }
    type.name.resize(type.record.name.size());
    const auto name = reinterpret_cast<std::uintptr_t>(type.record.name.data());
    if (!memory_.read(name, type.name.data(), type.name.size())) return nullptr;
    return &types_.emplace(address, std::move(type)).first->second;
  }

  HeapGraph& graph_;
  MemoryReader& memory_;
  Census& census_;
  std::uintptr_t next_ = 0;
  std::map<std::uintptr_t, FoundType> types_;
  std::map<std::string, std::uint32_t> type_named_;
};

// Storage belongs to the object that has its address, or else to the owner of storage that has.
// Objects go first, because the unused part of some storage may still have an old address.
void find_owners_of_storage(Census& census, MemoryReader& memory) {
  std::vector<const Extent*> owned;
  const auto claim_for = [&](const Extent& owner) {
    if (owned.size() == census.storage.size()) return;
    memory.for_each_word(owner.start, owner.end, [&](std::uintptr_t, std::uintptr_t word) {
      if (!arena.contains(reinterpret_cast<void*>(word))) return;
      const auto storage = std::ranges::lower_bound(census.storage, word, {}, &Extent::start);
      if (storage == census.storage.end() || storage->start != word) return;
      if (storage->node != HeapGraph::kNoNode) return;
      storage->node = owner.node;
      owned.push_back(&*storage);
    });
  };
  for (const Extent& object : census.objects) claim_for(object);
  for (std::size_t next = 0; next < owned.size(); ++next) claim_for(*owned[next]);
}

void charge_owners(HeapGraph& graph, const Census& census) {
  for (const Extent& storage : census.storage) {
    (storage.node != HeapGraph::kNoNode ? graph.nodes[storage.node].storage_bytes
                                        : graph.ownerless_storage_bytes) += storage.block_bytes;
  }
  declared_bytes().for_each([&](const void* member, std::size_t bytes) {
    const auto address = reinterpret_cast<std::uintptr_t>(member);
    const Extent* place = find_extent(census.objects, address);
    if (place == nullptr) place = find_extent(census.storage, address);
    if (place != nullptr && place->node != HeapGraph::kNoNode) {
      graph.nodes[place->node].external_bytes += bytes;
    }
  });
}

std::size_t unexplained_bytes(const HeapGraph& graph) {
  std::size_t explained = graph.ownerless_storage_bytes;
  for (const HeapGraph::Node& node : graph.nodes) explained += node.all_bytes();
  return accounts.bytes() - std::min(accounts.bytes(), explained);
}

}  // namespace

const Extent* find_extent(const std::vector<Extent>& sorted, std::uintptr_t address) {
  const auto after = std::ranges::upper_bound(sorted, address, {}, &Extent::start);
  return after != sorted.begin() && address < after[-1].end ? &after[-1] : nullptr;
}

Census take_census(HeapGraph& graph, MemoryReader& memory) {
  Census census{
      .objects = extents_of_nodes(graph), .storage = {}, .traced_nodes = graph.nodes.size()};
  if (unexplained_bytes(graph) == 0) return census;
  HeapSweep(graph, memory, census).run();
  find_owners_of_storage(census, memory);
  charge_owners(graph, census);
  graph.other_bytes = unexplained_bytes(graph);
  return census;
}

}  // namespace ftgc::detail
