#include "runtime/record/file_names.h"

#include <absl/cleanup/cleanup.h>
#include <absl/strings/str_cat.h>
#include <absl/strings/str_replace.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <filesystem>
#include <system_error>

#include "runtime/observe/quote.h"
#include "threads/system/this_thread.h"

namespace ftgc::detail::record {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to_write(const std::string& name) {
  const int error = errno;
  throw std::system_error(error, std::generic_category(),
                          "ftgc: cannot write '" + printable(name) + "'");
}

// Where links lead, since renaming would replace the link itself, or a device.
fs::path replaceable_target(const std::string& name) {
  std::error_code unknown;
  if (const auto status = fs::status(name, unknown); exists(status) && !is_regular_file(status)) {
    throw Error("ftgc: cannot write '" + printable(name) + "': it is not a regular file");
  }
  fs::path target = fs::weakly_canonical(name, unknown);
  if (unknown) target = name;
  if (access(target.parent_path().c_str(), W_OK | X_OK) != 0) fail_to_write(name);
  return target;
}

}  // namespace

FilePattern::FilePattern(const std::string& pattern, Mode mode)
    : folder_(pattern.starts_with('/') ? "" : (fs::current_path() / "").string()),
      pattern_(pattern),
      mode_(mode) {}

std::string FilePattern::name(std::uint64_t serial) const {
  return folder_ + expand(absl::StrCat(getpid()), serial);
}

bool FilePattern::differs_by_process() const { return expand("1", 1) != expand("2", 1); }

std::string FilePattern::expand(const std::string& process, std::uint64_t serial) const {
  return absl::StrReplaceAll(pattern_, {{"%%", "%"},
                                        {"%p", process},
                                        {"%m", std::string(to_string(mode_))},
                                        {"%n", absl::StrCat(serial)}});
}

void replace_file(const std::string& name, const std::function<void(const std::string&)>& write) {
  const std::string target = replaceable_target(name);
  const std::string part = absl::StrCat(target, ".", system_thread_id(), ".part");
  absl::Cleanup discard = [&] { unlink(part.c_str()); };
  write(part);
  if (std::rename(part.c_str(), target.c_str()) != 0) fail_to_write(name);
  std::move(discard).Cancel();
}

void check_replaceable(const std::string& name) { replaceable_target(name); }

}  // namespace ftgc::detail::record
