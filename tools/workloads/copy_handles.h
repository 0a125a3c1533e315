// The loop of `refcount` and `hot`.
#pragma once

#include <array>
#include <concepts>
#include <cstddef>
#include <cstdint>

#include "workloads/system.h"

namespace ftgc::workloads {

template <class S>
concept CountsReferences = System<S> && requires(Handle<S, Node<S>> handle) {
  { S::count_of(handle) } -> std::same_as<std::size_t>;
};

inline constexpr std::size_t kPairsPerRound = 64;

// Each round copies `handle` into 64 slots, then clears them.
template <CountsReferences S>
[[gnu::noinline]] void copy_handles(const Handle<S, Node<S>>& handle, std::uint64_t rounds) {
  std::array<Handle<S, Node<S>>, kPairsPerRound> slots{};
  for (std::uint64_t round = 0; round < rounds; ++round) {
    for (auto& slot : slots) slot = handle;
    use(slots.data());
    for (auto& slot : slots) slot = nullptr;
    use(slots.data());
    if (round % 1024 == 0) S::safepoint();
  }
}

}  // namespace ftgc::workloads
