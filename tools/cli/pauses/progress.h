#pragma once

#include <absl/strings/str_format.h>
#include <unistd.h>

#include <chrono>
#include <iostream>
#include <string>
#include <utility>

namespace ftgc::cli {

// A line on standard error while one lives, if that is a terminal.
class Progress {
 public:
  explicit Progress(std::string task, bool is_shown = true)
      : task_(std::move(task)), is_shown_(is_shown && isatty(STDERR_FILENO) != 0) {
    update();
  }
  ~Progress() { show(""); }
  Progress(const Progress&) = delete;
  Progress& operator=(const Progress&) = delete;

  void update() const {
    const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - start_;
    show(absl::StrFormat("%s: %.1f s", task_, elapsed.count()));
  }

 private:
  void show(const std::string& line) const {
    if (is_shown_) std::cerr << "\r" + line + "\x1B[K";
  }

  std::string task_;
  bool is_shown_;
  std::chrono::steady_clock::time_point start_ = std::chrono::steady_clock::now();
};

}  // namespace ftgc::cli
