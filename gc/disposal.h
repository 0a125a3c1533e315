#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "gc/death.h"

namespace ftgc::detail {

// The destruction of one collection's garbage, and of all that dies with it, in slices. Any thread
// that has the collector's Turn may do the next slice.
class Disposal {
 public:
  enum class Method : std::uint8_t {
    // Clears every edge, and then drops the reference that the collector holds to each object.
    counted,
    // For plain garbage that no host code has seen since the pause, and that the collector does not
    // hold: forgets the edges within it, and destroys each object without looking at its count.
    direct,
  };

  Disposal(std::vector<Header*> garbage, Method method) noexcept
      : garbage_(std::move(garbage)), method_(method) {}

  [[nodiscard]] bool done() const noexcept {
    return destroyed_ == garbage_.size() && backlog_.empty();
  }
  // Handles about `budget` objects, and returns how many.
  std::size_t advance(Mutator& self, std::size_t budget) noexcept;

 private:
  std::size_t slice(Mutator& self, std::size_t most) noexcept;

  std::vector<Header*> garbage_;
  Method method_;
  bool reported_ = false;  // a traverse that defeats clearing
  std::size_t cleared_ = 0;
  std::size_t destroyed_ = 0;
  Chain backlog_;
};

// Gives a condemned object back to the living.
void spare(Mutator& self, Header* object) noexcept;

}  // namespace ftgc::detail
