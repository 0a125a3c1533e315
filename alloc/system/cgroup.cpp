// Every Runtime starts with this, so it uses neither streams nor std::filesystem, whose first use
// in a process takes longer than reading the files does.
#include "alloc/system/cgroup.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/escaping.h>
#include <absl/strings/numbers.h>
#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <climits>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc::detail {
namespace {

std::string text_of(const std::string& path) {
  std::string text;
  const int file = open((cgroup_files_root + path).c_str(), O_RDONLY | O_CLOEXEC);
  if (file < 0) return text;
  const absl::Cleanup closing = [file] { close(file); };
  for (std::array<char, 4096> part;;) {
    const ssize_t bytes = read(file, part.data(), part.size());
    if (bytes > 0) text.append(part.data(), static_cast<std::size_t>(bytes));
    if (bytes == 0 || (bytes < 0 && errno != EINTR)) return text;
  }
}

// Removes the text up to the separator, and that too. Without one it takes all.
std::string_view take_until(std::string_view separator, std::string_view& text) noexcept {
  const std::string_view first = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(first.size() + separator.size(), text.size()));
  return first;
}

std::string_view word_in(std::string_view line, std::size_t index) noexcept {
  for (; index != 0; --index) take_until(" ", line);
  return take_until(" ", line);
}

// 0 for what means no limit: "max", -1, or version 1's number just below 2^63.
std::uint64_t number_in(std::string_view text, std::size_t index = 0) noexcept {
  const std::string_view word = word_in(take_until("\n", text), index);
  std::uint64_t number = 0;
  if (!absl::SimpleAtoi({word.data(), word.size()}, &number)) return 0;
  return number < std::uint64_t{1} << 62U ? number : 0;
}

bool lists(std::string_view names, std::string_view name) noexcept {
  do {
    if (take_until(",", names) == name) return true;
  } while (!names.empty());
  return false;
}

std::string unescaped(std::string_view field) {
  std::string text;
  const bool had_escapes = field.find('\\') != std::string_view::npos &&
                           absl::CUnescape({field.data(), field.size()}, &text);
  return had_escapes ? text : std::string(field);
}

struct Mount {
  std::string group;  // the one that is seen at `folder`
  std::string folder;
};

// Each is read once, since the system takes a while to write them.
struct ProcessFiles {
  std::string groups = text_of("/proc/self/cgroup");
  std::string mounts = text_of("/proc/self/mountinfo");
};

// Version 2 has one hierarchy, whose controller is "".
std::vector<Mount> mounts_of(const ProcessFiles& process, const std::string& controller) {
  std::vector<Mount> mounts;
  for (std::string_view lines = process.mounts; !lines.empty();) {
    std::string_view system = take_until("\n", lines);
    const std::string_view place = take_until(" - ", system);
    const std::string_view type = word_in(system, 0);
    const bool matches = controller.empty()
                             ? type == "cgroup2"
                             : type == "cgroup" && lists(word_in(system, 2), controller);
    if (!matches || word_in(place, 4).empty()) continue;
    mounts.push_back({unescaped(word_in(place, 3)), unescaped(word_in(place, 4))});
  }
  if (mounts.empty()) mounts.push_back({"/", "/sys/fs/cgroup/" + controller});
  return mounts;
}

// Of that group and of each above it, if the mount shows it.
void add_folders(std::string_view group, const Mount& mount, std::vector<std::string>& folders) {
  const std::string top = mount.group.ends_with('/') ? mount.group : mount.group + '/';
  const std::string whole = std::string(group) + '/';
  if (!whole.starts_with(top)) return;
  std::string_view below = std::string_view(whole).substr(top.size());
  if (below.starts_with("../")) return;  // it is outside the process's namespace
  folders.push_back(mount.folder);
  while (!below.empty()) {
    const std::string_view name = take_until("/", below);
    if (!name.empty()) folders.push_back((folders.back() + '/').append(name));
  }
}

std::vector<std::string> folders_of(const ProcessFiles& process, const std::string& controller) {
  std::vector<std::string> folders;
  for (std::string_view lines = process.groups; !lines.empty();) {
    std::string_view line = take_until("\n", lines);
    take_until(":", line);
    if (!lists(take_until(":", line), controller) || line.empty()) continue;
    for (const Mount& mount : mounts_of(process, controller)) add_folders(line, mount, folders);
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
  for (const std::string& folder : folders_of(process, "")) {
    tighten(limits.memory, number_in(text_of(folder + "/memory.max")));
    // Past it, the group is throttled.
    tighten(limits.memory, number_in(text_of(folder + "/memory.high")));
    const std::string share = text_of(folder + "/cpu.max");
    tighten(limits.cores, cores_for(number_in(share), number_in(share, 1)));
  }
  for (const std::string& folder : folders_of(process, "memory")) {
    tighten(limits.memory, number_in(text_of(folder + "/memory.limit_in_bytes")));
    // This one includes the groups above, which a container may not see.
    const std::string statistics = text_of(folder + "/memory.stat");
    std::string_view rest = statistics;
    take_until("hierarchical_memory_limit ", rest);
    tighten(limits.memory, number_in(rest));
  }
  for (const std::string& folder : folders_of(process, "cpu")) {
    const std::uint64_t quota = number_in(text_of(folder + "/cpu.cfs_quota_us"));
    if (quota == 0) continue;
    tighten(limits.cores, cores_for(quota, number_in(text_of(folder + "/cpu.cfs_period_us"))));
  }
  return limits;
}

}  // namespace ftgc::detail
