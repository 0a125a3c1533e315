#pragma once

#include <cstddef>
#include <optional>

#include "gc/reclaim/kept_objects.h"
#include "gc/reclaim/reclaimer.h"

namespace ftgc::detail {

// The references that the host has handed to drop_later. A host may hand them over without end, so
// no collection waits until there are none.
class LaterDrops {
 public:
  // Takes over the caller's reference, unless it throws.
  void add(const Mutator& self, Header* object);
  [[nodiscard]] bool any() const noexcept {
    return is_under_way_.load(relaxed) || !waiting_.seems_empty();
  }

  // These need the collection lock.
  void drop_some(Mutator& self, Budget& budget) noexcept;
  // Drops those that are here now, and those that their destructors add.
  void drop_all(Mutator& self) noexcept;
  // Once the runtime has ended, and no more can come. It needs no lock.
  void drop_the_last() noexcept;
  // In the child of a fork, which lacks a thread that may have been inside a destructor.
  void forget_sweep() noexcept;

 private:
  void advance(Mutator& self, Budget& budget) noexcept;

  KeptObjects waiting_;

  std::optional<Reclaimer> sweep_;
  Atomic<bool> is_under_way_;  // there is one. Relaxed: the collection lock orders it
  bool has_fed_itself_ = false;
};

}  // namespace ftgc::detail
