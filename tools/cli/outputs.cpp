#include "tools/cli/outputs.h"

#include <unistd.h>

#include <cerrno>
#include <filesystem>
#include <fstream>
#include <iostream>
#include <stdexcept>
#include <system_error>
#include <vector>

#include "tools/cli/report/charts.h"
#include "tools/cli/report/figures.h"
#include "tools/cli/report/page.h"

namespace ftgc::cli {
namespace {

namespace fs = std::filesystem;

struct Output {
  std::string flag;
  std::string path;
  std::string (*render)(const Report&);
};

std::vector<Output> wanted(const Outputs& outputs) {
  std::vector<Output> all{{"--json", outputs.json, json_of},
                          {"--html", outputs.html, page_of},
                          {"--svg", outputs.svg, stall_chart_file}};
  std::erase_if(all, [](const Output& output) { return output.path.empty(); });
  return all;
}

std::string cannot_write(const Output& output, int error) {
  return output.flag + ": cannot write " + output.path + ": " +
         std::generic_category().message(error);
}

// Zero if the file can be written, or else why not.
int write_error(const fs::path& path) {
  std::error_code unknown;
  if (fs::is_directory(path, unknown)) return EISDIR;
  if (access(path.c_str(), W_OK) == 0) return 0;
  if (errno != ENOENT) return errno;
  return access(fs::absolute(path).parent_path().c_str(), W_OK | X_OK) == 0 ? 0 : errno;
}

bool is_same_file(const std::string& first, const std::string& second) {
  std::error_code unknown;
  return fs::equivalent(first, second, unknown) ||
         fs::absolute(first).lexically_normal() == fs::absolute(second).lexically_normal();
}

}  // namespace

void Outputs::check(const std::string& input) const {
  std::vector<Output> taken;
  if (!input.empty() && input != "-") taken.push_back({"the input", input, nullptr});
  for (const Output& output : wanted(*this)) {
    if (const int error = output.path == "-" ? 0 : write_error(output.path)) {
      throw std::runtime_error(cannot_write(output, error));
    }
    for (const Output& other : taken) {
      if (!is_same_file(output.path, other.path)) continue;
      throw std::runtime_error(output.flag + " and " + other.flag + " are both " + output.path);
    }
    taken.push_back(output);
  }
}

void Outputs::write(const Report& report) const {
  auto* for_standard_output = terminal_text;
  std::string failures;
  for (const Output& output : wanted(*this)) {
    if (output.path == "-") {
      for_standard_output = output.render;
      continue;
    }
    const std::string text = output.render(report);
    std::ofstream file(output.path, std::ios::binary);
    file << text;
    file.close();
    if (!file) failures += (failures.empty() ? "" : "; ") + cannot_write(output, errno);
  }
  std::cout << for_standard_output(report);
  if (!failures.empty()) throw std::runtime_error(failures);
}

}  // namespace ftgc::cli
