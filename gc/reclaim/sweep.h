#pragma once

#include <cstddef>
#include <cstdint>
#include <utility>
#include <vector>

#include "gc/heap/marks.h"
#include "gc/heap/object_vector.h"
#include "gc/heap/spans.h"
#include "gc/mutator/death.h"
#include "gc/reclaim/garbage_list.h"
#include "gc/trace/workers.h"

namespace ftgc::detail {

// The destruction of one collection's garbage, and of all that dies with it. A slice is sized in
// objects and edges, and may end inside an object's span.
class Sweep {
 public:
  enum class Method : std::uint8_t {
    // Clears every edge, and then drops the reference that the collector holds to each object.
    counted,
    // The same, for thread-bound garbage that another thread's sweep has left to this one.
    counted_at_home,
    // For plain garbage that no host code has seen since its verdict, and that the collector
    // does not hold: forgets the edges within it, and destroys each object without looking at its
    // count.
    direct,
    // The same, when forget_internal_edges has made the first pass.
    direct_after_forgetting,
    // For references that the host has handed over, to objects that need not be garbage.
    drop,
  };

  // An object that a destructor saves goes to `survivors`.
  Sweep(GarbageList garbage, Method method, Space survivors) noexcept;

  [[nodiscard]] bool done() const noexcept {
    return pass_ == Pass::done && backlog_.empty() && wide_.empty();
  }
  // Whether the direct method has yet to finish its first pass. It runs no host code until then.
  [[nodiscard]] bool is_forgetting() const noexcept { return pass_ == Pass::forget; }
  // Does about `most` objects' worth, and returns how much. That is 0 as a new pass begins.
  std::size_t slice(Mutator& self, std::size_t most) noexcept;

 private:
  enum class Pass : std::uint8_t { forget, destroy, clear, release, release_the_rest, drop, done };

  // An object whose spans are being emptied.
  struct Wide {
    SpanRange rest;  // of one span, after which come the others
    bool is_dead;    // it came from the backlog, and goes back there
  };

  // False if the object is to be dealt with whole. Adds its edges to `work`.
  bool put_aside_if_wide(Header* object, bool is_dead, std::size_t& work) noexcept;
  std::size_t empty_wide_object(DeferredDeaths& deaths, std::size_t most) noexcept;
  std::size_t destroy_backlog(DeferredDeaths& deaths, std::size_t most) noexcept;
  std::size_t go_on_with_pass(Mutator& self, DeferredDeaths& deaths, std::size_t most) noexcept;
  template <Marks M>
  void forget_next(std::size_t& work, std::size_t most) noexcept;
  void clear_unless_bound_elsewhere(Header* object, std::size_t& work) noexcept;
  void leave_to_its_thread(Mutator& self, Header* object) noexcept;
  void release_unless_held(Mutator& self, Header* object) noexcept;
  void spare_or_release(Mutator& self, Header* object) noexcept;
  void begin_next_pass() noexcept;

  GarbageList garbage_;
  Pass pass_;
  Space survivors_;
  bool leaves_bound_ = false;  // it has not cleared them all, so each goes to its thread
  // Other threads have yet to clear edges into the garbage, which is not saved by those.
  bool is_part_of_more_;
  bool reported_ = false;  // a traverse that defeats clearing
  ObjectVector still_held_;
  std::vector<Wide> wide_;
  Chain backlog_;
  // Dead objects whose weak references may have callbacks. They go last, by when those that only
  // the garbage kept have gone too.
  Chain watched_;
};

// The direct method's first pass, in a pause. False if the workers could not finish it.
bool forget_internal_edges(const PackedObjects& garbage, Workers& workers) noexcept;

}  // namespace ftgc::detail
