// The names of the files that options ask for.
#pragma once

#include <ftgc/options.h>

#include <cstdint>
#include <functional>
#include <string>

namespace ftgc::detail::record {

// A name in which %p is the process's id, %m the mode, %n a serial number and %% a percent sign.
class FilePattern {
 public:
  // A relative name stays in the present folder, wherever the host goes later.
  FilePattern(const std::string& pattern, Mode mode);

  [[nodiscard]] std::string name(std::uint64_t serial = 1) const;
  [[nodiscard]] bool differs_by_process() const;

 private:
  [[nodiscard]] std::string expand(const std::string& process, std::uint64_t serial) const;

  std::string folder_;
  std::string pattern_;
  Mode mode_;
};

// Has `write` make a file beside `name`, which then takes its place. So a reader, or the death of
// the process, never meets half a file. Throws Error unless `name` is new or a regular file, and
// std::system_error if it cannot be written.
void replace_file(const std::string& name, const std::function<void(const std::string&)>& write);
// Throws as replace_file would, and changes no file.
void check_replaceable(const std::string& name);

}  // namespace ftgc::detail::record
