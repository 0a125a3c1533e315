#pragma once

#include <concepts>
#include <cstddef>
#include <cstdint>
#include <span>

#include "gc/heap/marks.h"
#include "gc/trace/collection_state.h"

namespace ftgc::detail {

// What trial deletion is run on. Its members are labelled `testing` from its construction. It is
// cut into pieces for workers to share. Unless it is closed, its destructor makes them all
// survivors.
template <class S>
concept TestSet =
    Marks<typename S::Marks> && requires(S set, std::size_t piece, CollectionState& state) {
      { set.size() } -> std::same_as<std::size_t>;
      { set.pieces() } -> std::same_as<std::size_t>;
      // A range, perhaps empty, in which every member belongs to these pieces.
      { set.addresses_of(piece, piece) } -> std::same_as<AddressRange>;

      // These concern the members that are still `testing`. The first counts them.
      { set.clear_gc_refs() } -> std::same_as<std::size_t>;
      // Gives them in short runs, each with the one that comes next, for prefetching.
      set.for_each_run(piece, piece, [](std::span<Header* const>, std::span<Header* const>) {});
      // Gives at least those whose gc_refs is not zero.
      set.for_each_with_gc_refs(piece, piece, [](Header*) {});
      // Condemns them, and makes the others survivors.
      set.close(state);
    };

}  // namespace ftgc::detail
