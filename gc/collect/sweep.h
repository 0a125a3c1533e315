#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "gc/mutator/death.h"
#include "gc/trace/packed_objects.h"
#include "gc/trace/workers.h"

namespace ftgc::detail {

// The destruction of one collection's garbage, and of all that dies with it, in slices. Any thread
// that has the collection lock may do the next slice.
class Sweep {
 public:
  enum class Method : std::uint8_t {
    // Clears every edge, and then drops the reference that the collector holds to each object.
    counted,
    // For plain garbage that no host code has seen since the pause, and that the collector does not
    // hold: forgets the edges within it, and destroys each object without looking at its count.
    direct,
  };

  // An object that a destructor saves goes to `survivors`.
  Sweep(std::vector<Header*> garbage, Method method, Space survivors) noexcept
      : listed_(std::move(garbage)), method_(method), survivors_(survivors) {}
  // By the direct method, whose first pass may have been made already.
  Sweep(PackedObjects garbage, bool edges_forgotten) noexcept
      : packed_(std::move(garbage)),
        method_(Method::direct),
        pass_(edges_forgotten ? Pass::destroy : Pass::clear) {}

  [[nodiscard]] bool done() const noexcept { return pass_ == Pass::done && backlog_.empty(); }
  // Handles about `budget` objects, and returns how many.
  std::size_t advance(Mutator& self, std::size_t budget) noexcept;

 private:
  enum class Pass : std::uint8_t { clear, destroy, release_held, done };

  std::size_t slice(Mutator& self, std::size_t most) noexcept;
  // Goes on with the pass, and begins the next at its end.
  template <class Visit>
  std::size_t visit_next(std::size_t most, Visit visit) noexcept;

  // One of these two is empty.
  std::vector<Header*> listed_;
  PackedObjects packed_;
  Method method_;
  Space survivors_ = Space::old;
  Pass pass_ = Pass::clear;
  std::size_t next_ = 0;
  std::size_t still_held_ = 0;  // those that `destroy` has moved to the front of the list
  bool reported_ = false;       // a traverse that defeats clearing
  Chain backlog_;
};

// The direct method's first pass, in a pause. False if the workers could not finish it.
bool forget_internal_edges(const PackedObjects& garbage, Workers& workers) noexcept;

}  // namespace ftgc::detail
