#include "tools/bench/driver/systems.h"

#include <sched.h>

#include <array>
#include <stdexcept>
#include <string>

#ifndef FTGC_PEER_BOEHM
#define FTGC_PEER_BOEHM ""
#endif
#ifndef FTGC_PEER_CPYTHON
#define FTGC_PEER_CPYTHON ""
#endif
#ifndef FTGC_PEER_GO
#define FTGC_PEER_GO ""
#endif
#ifndef FTGC_PEER_SHARED_PTR
#define FTGC_PEER_SHARED_PTR ""
#endif

namespace ftgc::bench {

unsigned usable_cores() {
  cpu_set_t cores{};
  sched_getaffinity(0, sizeof cores, &cores);
  return static_cast<unsigned>(CPU_COUNT(&cores));
}

std::span<const SystemInfo> all_systems() {
  static constexpr std::array<SystemInfo, 8> kSystems{{
      {"gil"},
      {"gil-incremental"},
      {"stw"},
      {"concurrent"},
      {"boehm", true, FTGC_PEER_BOEHM},
      {"cpython", true, FTGC_PEER_CPYTHON},
      {"go", true, FTGC_PEER_GO},
      {"shared_ptr", true, FTGC_PEER_SHARED_PTR},
  }};
  return kSystems;
}

const SystemInfo& system_named(std::string_view name) {
  std::string known;
  for (const SystemInfo& system : all_systems()) {
    if (system.name == name) return system;
    known.append(" ").append(system.name);
  }
  throw std::invalid_argument("there is no system '" + std::string(name) + "'; choose from" +
                              known);
}

}  // namespace ftgc::bench
