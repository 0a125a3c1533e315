#include "alloc/cgroup.h"

#include <absl/strings/escaping.h>
#include <absl/strings/numbers.h>
#include <absl/strings/str_split.h>

#include <algorithm>
#include <climits>
#include <cstdint>
#include <filesystem>
#include <fstream>
#include <string>
#include <vector>

namespace ftgc::detail {
namespace {

using std::filesystem::path;
using Texts = std::vector<std::string>;

Texts lines_of(const path& file) {
  std::ifstream input(cgroup_files_root + file.string());
  Texts lines;
  for (std::string line; std::getline(input, line);) lines.push_back(line);
  return lines;
}

// 0 for what means no limit: "max", -1, or version 1's number just below 2^63.
std::uint64_t number_in(const path& file, std::size_t word = 0) {
  const Texts lines = lines_of(file);
  const Texts words = lines.empty() ? Texts() : Texts(absl::StrSplit(lines[0], ' '));
  std::uint64_t number = 0;
  if (word >= words.size() || !absl::SimpleAtoi(words[word], &number)) return 0;
  return number < std::uint64_t{1} << 62U ? number : 0;
}

bool lists(const std::string& names, const std::string& name) {
  const Texts listed = absl::StrSplit(names, ',');
  return std::ranges::find(listed, name) != listed.end();
}

path unescaped(const std::string& field) {
  std::string text;
  return absl::CUnescape(field, &text) ? text : field;
}

struct Mount {
  path group;  // the one that is seen at `folder`
  path folder;
};

// Each is read once, since the system takes a while to write them.
struct ProcessFiles {
  Texts groups = lines_of("/proc/self/cgroup");
  Texts mounts = lines_of("/proc/self/mountinfo");
};

// Version 2 has one hierarchy, whose controller is "".
std::vector<Mount> mounts_of(const ProcessFiles& process, const std::string& controller) {
  std::vector<Mount> mounts;
  for (const std::string& line : process.mounts) {
    if (line.find(" - cgroup") == std::string::npos) continue;
    const std::pair<std::string, std::string> halves = absl::StrSplit(line, " - ");
    const Texts place = absl::StrSplit(halves.first, ' ');
    const Texts system = absl::StrSplit(halves.second, ' ');
    if (place.size() < 5 || system.size() < 3) continue;
    if (controller.empty() ? system[0] == "cgroup2"
                           : system[0] == "cgroup" && lists(system[2], controller)) {
      mounts.push_back({unescaped(place[3]), unescaped(place[4])});
    }
  }
  if (mounts.empty()) mounts.push_back({"/", path("/sys/fs/cgroup") / controller});
  return mounts;
}

// Of the process's group and of each above it that can be seen.
std::vector<path> folders_of(const ProcessFiles& process, const std::string& controller) {
  std::vector<path> folders;
  for (const std::string& line : process.groups) {
    const Texts fields = absl::StrSplit(line, absl::MaxSplits(':', 2));
    if (fields.size() != 3 || !lists(fields[1], controller)) continue;
    for (const Mount& mount : mounts_of(process, controller)) {
      const path below = path(fields[2]).lexically_relative(mount.group);
      if (below.empty() || *below.begin() == "..") continue;
      folders.push_back(mount.folder);
      if (below == ".") continue;
      for (const path& name : below) folders.push_back(folders.back() / name);
    }
  }
  return folders;
}

template <class Number>
void tighten(Number& limit, Number to) noexcept {
  if (to != 0 && (limit == 0 || to < limit)) limit = to;
}

unsigned cores_for(std::uint64_t quota, std::uint64_t period) noexcept {
  if (period == 0) return 0;
  return static_cast<unsigned>(std::min<std::uint64_t>((quota + period - 1) / period, UINT_MAX));
}

}  // namespace

CgroupLimits read_cgroup_limits() {
  const ProcessFiles process;
  CgroupLimits limits;
  for (const path& folder : folders_of(process, "")) {
    tighten(limits.memory, number_in(folder / "memory.max"));
    tighten(limits.memory, number_in(folder / "memory.high"));  // past it, the group is throttled
    tighten(limits.cores,
            cores_for(number_in(folder / "cpu.max"), number_in(folder / "cpu.max", 1)));
  }
  for (const path& folder : folders_of(process, "memory")) {
    tighten(limits.memory, number_in(folder / "memory.limit_in_bytes"));
  }
  for (const path& folder : folders_of(process, "cpu")) {
    tighten(limits.cores, cores_for(number_in(folder / "cpu.cfs_quota_us"),
                                    number_in(folder / "cpu.cfs_period_us")));
  }
  return limits;
}

}  // namespace ftgc::detail
