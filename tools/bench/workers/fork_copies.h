// How much of its parent's heap a forked child copies by collecting.
#pragma once

#include <fcntl.h>
#include <unistd.h>

#include <cerrno>
#include <cstddef>
#include <cstdint>
#include <stdexcept>
#include <system_error>
#include <unordered_set>

#include "tools/bench/job.h"
#include "tools/bench/workers/figures.h"
#include "workloads/child_process.h"
#include "workloads/ftgc_system.h"
#include "workloads/live_graph.h"
#include "workloads/rings.h"

namespace ftgc::bench {

using PageNumbers = std::unordered_set<std::uintptr_t>;

inline PageNumbers pages_of(const LiveGraph<Ftgc>& graph) {
  const auto page_bytes = static_cast<std::uintptr_t>(sysconf(_SC_PAGESIZE));
  PageNumbers pages;
  graph.for_each_node([&](const auto& node) {
    pages.insert(reinterpret_cast<std::uintptr_t>(&node) / page_bytes);
  });
  return pages;
}

// While the parent lives, a page that this process alone maps is one that it has copied.
inline std::size_t count_copied(const PageNumbers& pages) {
  constexpr std::uint64_t kMappedExclusively = std::uint64_t{1} << 56U;
  const int map = open("/proc/self/pagemap", O_RDONLY | O_CLOEXEC);
  std::size_t copied = 0;
  for (const std::uintptr_t page : pages) {
    std::uint64_t entry = 0;
    if (map < 0 || pread(map, &entry, sizeof entry, static_cast<off_t>(page * sizeof entry)) < 0) {
      throw std::system_error(errno, std::generic_category(), "cannot read /proc/self/pagemap");
    }
    if ((entry & kMappedExclusively) != 0) ++copied;
  }
  close(map);
  return copied;
}

inline Figures collect_in_child(const LiveGraph<Ftgc>& graph, const PageNumbers& pages) {
  const auto private_mib = [] {
    return mebibytes(bytes_in_proc_file("/proc/self/smaps_rollup", "Private_Dirty:"));
  };
  const double private_before = private_mib();
  for (const int generation : {0, 1, 2}) {
    make_ring<Ftgc>();
    Ftgc::runtime().collect(generation);
  }
  expect_survivors<Ftgc>(graph.size(), 3 * kRingNodes);
  graph.verify();
  const double share = static_cast<double>(count_copied(pages)) / static_cast<double>(pages.size());
  return {{"copied_percent", 100 * share}, {"added_mib", private_mib() - private_before}};
}

inline Figures measure_fork(const Job& job) {
  Ftgc::set_automatic(false);
  const LiveGraph<Ftgc> graph(job.size);
  const PageNumbers pages = pages_of(graph);
  Ftgc::collect();
  if (has_variant(job, "frozen")) Ftgc::runtime().freeze();

  const ChildResult child = run_in_child([&] { return to_lines(collect_in_child(graph, pages)); });
  if (child.status != ChildResult::Status::done) {
    throw std::runtime_error("in the forked child: " + child.output);
  }
  return parse_figures(child.output);
}

}  // namespace ftgc::bench
