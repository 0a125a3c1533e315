#include "gc/audit/verify.h"

#include <array>
#include <cstdio>

#include "gc/audit/heap_graph.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"

namespace ftgc::detail {
namespace {

std::string name_of(const HeapGraph& graph, std::size_t node) {
  std::array<char, 32> address{};
  std::snprintf(address.data(), address.size(), " at %p", graph.nodes[node].address);
  return graph.types[graph.nodes[node].type].name + address.data();
}

// Null if the header is sound. gc/counts/shared_count.h states the invariants.
const char* fault_in_header(const Header* object) noexcept {
  const std::int64_t shared = object->ob_ref_shared.load(relaxed);
  const std::uint32_t local = object->ob_ref_local.load(relaxed);
  const std::uintptr_t tid = object->ob_tid.load(relaxed);
  if ((shared & kImmortal) != 0) return nullptr;
  if (object->ob_pad.load(relaxed) != 0) {
    return total_count(object) < 0 ? "has a negative count (SUM)" : nullptr;
  }
  if (total_count(object) < 0) return "has a negative count (SUM)";
  // A thread that was evicted is about to destroy or to merge it.
  if (is_unsettled(object)) return nullptr;
  if ((shared & kMerged) != 0) {
    return local != 0 || is_owner_id(tid) ? "is merged, but still has an owner (LOCAL)" : nullptr;
  }
  if ((shared & kDisowned) != 0) {
    return tid == 0 || is_owner_id(tid) ? "is disowned, but is on no list (DISOWN)" : nullptr;
  }
  if (!is_owner_id(tid)) return "is not merged, but has no owner (LOCAL)";
  return count_in(shared) < 0 ? "has a negative shared count, and is not disowned (DISOWN)"
                              : nullptr;
}

void check_population(const TrackedObjects& heap, std::vector<std::string>& faults) {
  std::array<std::size_t, kSpaces> found{};
  std::size_t misfits = 0;
  heap.for_each([&](const Header* object, Space space) {
    ++found[index_of(space)];
    if (!is_finished(object) || ((type_of(object).flags & kTracked) == 0 &&
                                 !is_tracked_leaf(object->ob_gc_bits.load(relaxed)))) {
      ++misfits;
    }
  });
  if (misfits != 0) {
    faults.push_back(std::to_string(misfits) + " tracked objects are leaves or are unfinished");
  }
  for (std::size_t space = 0; space < kSpaces; ++space) {
    const bool counted = space >= index_of(Space::young) && space <= index_of(Space::frozen);
    const std::size_t expected = counted ? accounts.objects(static_cast<Space>(space)) : 0;
    if (found[space] == expected) continue;
    faults.push_back("the walk finds " + std::to_string(found[space]) + " objects in space " +
                     std::to_string(space) + ", but threads have counted " +
                     std::to_string(expected));
  }
}

void check_counts(const HeapGraph& graph, std::vector<std::string>& faults) {
  const std::vector<std::size_t> incoming = graph.incoming_edges();
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    if (const char* fault =
            fault_in_header(static_cast<const Header*>(graph.nodes[node].address))) {
      faults.push_back(name_of(graph, node) + " " + fault);
    }
    const std::size_t known = incoming[node] + (graph.nodes[node].registered_root ? 1 : 0);
    if (graph.nodes[node].count < known) {
      faults.push_back(name_of(graph, node) + " has " + std::to_string(graph.nodes[node].count) +
                       " references, but " + std::to_string(known) + " edges lead to it");
    }
  }
}

}  // namespace

std::vector<std::string> verify_heap(const TrackedObjects& heap) {
  std::vector<std::string> faults;
  heap.audit(faults);
  // Each step would crash on a fault that an earlier one finds.
  if (faults.empty()) check_population(heap, faults);
  if (!faults.empty()) return faults;
  try {
    check_counts(copy_heap_graph(heap), faults);
  } catch (const BadTraverse& fault) {
    faults.emplace_back(fault.what());
  }
  return faults;
}

void check_verdict(const TrackedObjects& heap, std::span<Header* const> garbage) {
  if (garbage.empty()) return;
  const HeapGraph graph = copy_heap_graph(heap, garbage);
  const std::vector<std::size_t> incoming = graph.incoming_edges();
  std::vector<bool> alive(graph.nodes.size());
  for (std::size_t node = 0; node < alive.size(); ++node) {
    alive[node] = graph.nodes[node].count > incoming[node];
  }
  graph.spread(alive);
  for (std::size_t node = 0; node < garbage.size(); ++node) {
    if (alive[node]) throw WrongVerdict(name_of(graph, node) + " was condemned, but is alive");
  }
}

}  // namespace ftgc::detail
