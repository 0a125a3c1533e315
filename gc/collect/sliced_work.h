#pragma once

#include <algorithm>
#include <cstddef>

#include "gc/collect/collection_lock.h"

namespace ftgc::detail {

// Work on garbage that may be left for later. Any thread that has the collection lock may go on
// with it.
class SlicedWork {
 public:
  virtual ~SlicedWork() = default;

  [[nodiscard]] virtual bool done() const noexcept = 0;

  // Does about `budget` objects' worth, answering pauses, and returns how much.
  std::size_t advance(Mutator& self, std::size_t budget) noexcept {
    // Another thread's pause waits for at most this much.
    constexpr std::size_t kSlice = 256;
    std::size_t spent = 0;
    while (spent < budget && !done()) {
      spent += slice(self, std::min(kSlice, budget - spent));
      if (!self.is_helper) CollectionLock::note_progress();
      self.answer_stop();
    }
    return spent;
  }

  virtual std::size_t slice(Mutator& self, std::size_t most) noexcept = 0;
};

}  // namespace ftgc::detail
