// Tells how much of the machine went to other programs during a run.
#pragma once

#include <sched.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <chrono>
#include <cstddef>
#include <fstream>
#include <istream>
#include <sstream>
#include <string>

namespace ftgc::workloads {

// From this share on, threads wait for a core often enough to move a 99th percentile.
inline constexpr double kDistortingLoad = 0.05;

// Seconds since some fixed moment. `idle` and `busy` are sums over the cores that we may use.
struct CoreTimes {
  unsigned cores = 0;
  double idle = 0;
  double busy = 0;  // with what a hypervisor took
  double own = 0;   // this process, and the children that it has waited for
  double wall = 0;
};

// The first three members, from the text of /proc/stat.
inline CoreTimes parse_core_times(std::istream& stat, const cpu_set_t& allowed, double tick) {
  CoreTimes times;
  for (std::string line; std::getline(stat, line) && line.starts_with("cpu");) {
    if (line.starts_with("cpu ")) continue;  // the sum of all cores
    std::istringstream words(line.substr(3));
    std::size_t core = 0;
    std::array<double, 8> ticks{};
    words >> core;
    for (double& each : ticks) words >> each;
    if (!words || !CPU_ISSET(core, &allowed)) continue;
    const auto [user, nice, system, idle, io_wait, irq, soft_irq, stolen] = ticks;
    ++times.cores;
    times.idle += (idle + io_wait) * tick;
    times.busy += (user + nice + system + irq + soft_irq + stolen) * tick;
  }
  return times;
}

// The share of the cores' time, from 0 to 1, that others are known to have had between two moments.
inline double share_of_others(const CoreTimes& from, const CoreTimes& to, double tick) {
  const double capacity = to.cores * (to.wall - from.wall);
  if (capacity <= 0 || from.cores != to.cores) return 0;
  // Busy time is only sampled, and some sandboxes count no idle time, so both must agree.
  const double busy = std::min(to.busy - from.busy, capacity - (to.idle - from.idle));
  const double rounding = 2 * tick * to.cores;
  return std::clamp((busy - (to.own - from.own) - rounding) / capacity, 0.0, 1.0);
}

class OtherLoad {
 public:
  // Since this object was made; 0 where the system does not tell.
  [[nodiscard]] double share() const { return share_of_others(start_, now(), tick()); }

 private:
  static double tick() { return 1 / static_cast<double>(sysconf(_SC_CLK_TCK)); }

  static CoreTimes now() {
    cpu_set_t allowed{};
    sched_getaffinity(0, sizeof allowed, &allowed);
    std::ifstream stat("/proc/stat");
    CoreTimes times = parse_core_times(stat, allowed, tick());
    for (const auto whose : {RUSAGE_SELF, RUSAGE_CHILDREN}) {
      rusage usage{};
      getrusage(whose, &usage);
      for (const timeval& time : {usage.ru_utime, usage.ru_stime}) {
        times.own += static_cast<double>(time.tv_sec) + static_cast<double>(time.tv_usec) / 1e6;
      }
    }
    const std::chrono::duration<double> wall = std::chrono::steady_clock::now().time_since_epoch();
    times.wall = wall.count();
    return times;
  }

  CoreTimes start_ = now();
};

}  // namespace ftgc::workloads
