#pragma once

#include <span>
#include <string_view>

namespace ftgc::bench {

// A mode of ftgc, or a peer.
struct SystemInfo {
  std::string_view name;
  bool is_peer = false;
  std::string_view peer_version{};  // empty if the peer was missing at build time

  [[nodiscard]] bool is_built() const { return !is_peer || !peer_version.empty(); }
};

unsigned usable_cores();

std::span<const SystemInfo> all_systems();
// Throws std::invalid_argument, and lists the names that there are.
const SystemInfo& system_named(std::string_view name);

}  // namespace ftgc::bench
