// The process's one runtime has several owners: the Runtime that started it, and the shares that
// Runtime::shared gives out. It ends with the last.
#pragma once

#include <ftgc/runtime.h>

namespace ftgc::detail {

// A Runtime has no state, so one object stands for every share, and another for a starter's.
struct Shares {
  static Runtime& of_starter() noexcept;
  static Runtime& of_others() noexcept;
};

// Throws Error if there is a runtime, or if an option is wrong.
void start_runtime(const Runtime& starter, Options options);
// Starts a runtime if there is none, and throws as that does. End what it returns by end_share.
Runtime& take_share(Options options);
[[nodiscard]] bool is_share(const Runtime& runtime) noexcept;
void end_share(const Runtime& owner) noexcept;

// What the collector knows that runtime by. It never reads `runtime`.
const void* name_of_runtime(const Runtime& runtime) noexcept;

}  // namespace ftgc::detail
