#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/options.h>

#include <array>
#include <cstdint>
#include <cstring>
#include <type_traits>

namespace ftgc::detail {

// What the host has asked for. The options change only in a pause, and the rest at any time.
class Settings {
 public:
  [[nodiscard]] bool is_automatic() const noexcept {
    return !closing.load() && enabled.load() && thresholds_[0].load() != 0;
  }

  [[nodiscard]] Thresholds thresholds() const noexcept {
    return {thresholds_[0].load(), thresholds_[1].load(), thresholds_[2].load()};
  }
  [[nodiscard]] bool has_default_thresholds() const noexcept { return are_defaults_.load(); }
  void set_thresholds(const Thresholds& thresholds, bool are_defaults = false) noexcept {
    are_defaults_.store(are_defaults);
    thresholds_[0].store(thresholds.young);
    thresholds_[1].store(thresholds.middle);
    thresholds_[2].store(thresholds.old);
  }

  [[nodiscard]] Debug debug() const noexcept {
    const std::uint64_t bytes = debug_.load();
    Debug debug;
    std::memcpy(static_cast<void*>(&debug), &bytes, sizeof debug);
    return debug;
  }
  void set_debug(const Debug& debug) noexcept {
    static_assert(sizeof(Debug) <= sizeof(std::uint64_t) && std::is_trivially_copyable_v<Debug>);
    std::uint64_t bytes = 0;
    std::memcpy(&bytes, &debug, sizeof debug);
    debug_.store(bytes);
  }

  void set_soft_heap_limit(std::size_t bytes) noexcept {
    soft_heap_limit.store(bytes != 0 ? bytes : default_soft_heap_limit);
  }

  Options options;
  std::size_t default_soft_heap_limit = 0;
  // These take the place of the options of the same names.
  Atomic<std::size_t> heap_limit;
  Atomic<std::size_t> soft_heap_limit;
  Atomic<bool> enabled;
  Atomic<bool> closing{true};  // or closed, or not yet open

 private:
  std::array<Atomic<std::size_t>, 3> thresholds_;
  Atomic<bool> are_defaults_;
  Atomic<std::uint64_t> debug_;  // the bytes of a Debug
};

}  // namespace ftgc::detail
