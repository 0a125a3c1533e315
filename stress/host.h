#pragma once

#include <ftgc/runtime.h>

#include <array>
#include <cstddef>
#include <cstdint>
#include <new>
#include <utility>

namespace ftgc::stress {

// Owns the runtime of a run, always at one address: threads may try to attach while it is replaced.
class Host {
 public:
  explicit Host(Options options) : options_(std::move(options)) { start(options_.mode); }
  ~Host() { stop(); }
  Host(const Host&) = delete;
  Host& operator=(const Host&) = delete;

  Runtime& runtime() { return *reinterpret_cast<Runtime*>(storage_.data()); }
  [[nodiscard]] Mode mode() const { return options_.mode; }
  // Those of earlier runtimes too.
  std::uint64_t collections() { return earlier_collections_ + runtime().stats().collections; }

  void restart(Mode mode) {
    earlier_collections_ = collections();
    stop();
    start(mode);
  }

 private:
  void start(Mode mode) {
    Options options = options_;
    options.mode = mode;
    ::new (storage_.data()) Runtime(std::move(options));
  }
  void stop() { runtime().~Runtime(); }

  Options options_;
  std::uint64_t earlier_collections_ = 0;
  alignas(Runtime) std::array<std::byte, sizeof(Runtime)> storage_{};
};

}  // namespace ftgc::stress
