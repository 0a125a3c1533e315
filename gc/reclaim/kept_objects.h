// Objects that the collector keeps for the host. Its lock is taken only by threads that a
// pause waits for, and never across a safepoint.
#pragma once

#include <absl/functional/function_ref.h>
#include <ftgc/detail/header.h>

#include <cstddef>
#include <mutex>
#include <span>

#include "gc/heap/object_vector.h"

namespace ftgc::detail {

// A list with a reference to each of its objects.
class KeptObjects {
 public:
  // Adds those that `wanted` picks: all of them, or none if it throws. Says how many.
  std::size_t add(std::span<Header* const> objects, absl::FunctionRef<bool(const Header*)> wanted);
  // Takes over the caller's reference, unless it throws.
  void adopt(Header* object);
  [[nodiscard]] bool seems_empty() const noexcept { return !has_any_.load(); }
  // `visit` may retain, but not drop.
  void for_each(absl::FunctionRef<void(Header*)> visit);
  // The caller gets the references.
  ObjectVector take_all() noexcept;
  // The same, unless `prepare`, which is told how many there are, throws.
  ObjectVector take_all_after(absl::FunctionRef<void(std::size_t)> prepare);

 private:
  std::mutex mutex_;
  ObjectVector objects_;
  Atomic<bool> has_any_;
};

}  // namespace ftgc::detail
