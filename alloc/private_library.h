// A copy of a shared library that nothing else in the process can reach. It has globals of its own,
// even if the host has loaded the same file or does so later. Its calls go to itself and to the C
// library, past any namesake in the host and any sanitizer's interceptor.
#pragma once

#include <cstddef>
#include <cstdint>
#include <string>
#include <string_view>
#include <vector>

namespace ftgc::detail {

class PrivateLibrary {
 public:
  // Runs none of the library's constructors. Throws std::runtime_error.
  explicit PrivateLibrary(const std::string& path);
  // Unloads it, unless it was started.
  ~PrivateLibrary();
  PrivateLibrary(const PrivateLibrary&) = delete;
  PrivateLibrary& operator=(const PrivateLibrary&) = delete;

  // Null if it has no such symbol.
  [[nodiscard]] void* find(const char* name) const noexcept;
  // Runs its constructors.
  void start();

 private:
  void load(std::string_view image);

  std::string path_;
  void* handle_ = nullptr;
  std::uintptr_t constructors_offset_ = 0;
  std::size_t constructor_count_ = 0;
  bool started_ = false;
};

// Where the loader would look for a library, but for its cache.
std::vector<std::string> library_folders();

}  // namespace ftgc::detail
