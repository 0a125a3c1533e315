#pragma once

#include <cstddef>
#include <string>
#include <string_view>

namespace ftgc::detail {

// A file with no buffer, so that a child of fork has nothing to write a second time. Every failure
// throws a std::system_error that names the file.
class OutputFile {
 public:
  explicit OutputFile(std::string name);
  ~OutputFile();
  OutputFile(const OutputFile&) = delete;
  OutputFile& operator=(const OutputFile&) = delete;

  // Appends all of `text`, or, where the file can be truncated, none.
  void write(std::string_view text);
  void close();

 private:
  [[noreturn]] void fail(int error, const char* action) const;

  std::string name_;
  int descriptor_ = -1;
  std::size_t size_ = 0;
};

}  // namespace ftgc::detail
