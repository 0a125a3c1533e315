// What happens to an object whose count has reached zero: it is untracked, finalized, its weak
// references are cleared, and it is destroyed and freed.
#pragma once

#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <span>

#include "gc/counts/home.h"
#include "gc/mutator/mutator.h"

namespace ftgc::detail {

// In a Visit. However long a chain this sets off, it stays within the stack.
void destroy_object(Header* object) noexcept;

// In a Visit: one wait of the OrphanThrottle.
void await_orphans(pacer::BackOff& back_off) noexcept;

// For a thread-bound object. If its thread has ended, this reports that the object leaks.
Home::Sent send_home(const Header* object, absl::FunctionRef<void(Home::Work&)> add) noexcept;

// Runs the object's finalizer unless it has none or that has run, and says whether it did. One that
// is bound to another thread is sent there.
bool finalize_once(Header* object) noexcept;
[[nodiscard]] inline bool needs_finalizing(const Header* object) noexcept {
  return (type_of(object).flags & kHasFinalizer) != 0 &&
         (object->ob_gc_bits.load(relaxed) & kFinalized) == 0;
}

// While one lives, objects that die on behalf of its scope wait on `backlog`, so that their
// destruction can be spread over time, and even over threads. It is inside a HostCodeScope.
class DeferredDeaths {
 public:
  [[gnu::always_inline]] DeferredDeaths(Mutator& self, Chain& backlog) noexcept
      : self_(self), backlog_(backlog) {
    begin(this_frame());
  }
  ~DeferredDeaths();
  DeferredDeaths(const DeferredDeaths&) = delete;
  DeferredDeaths& operator=(const DeferredDeaths&) = delete;

  // For an object that has come off the backlog.
  void destroy(Header* object) noexcept;
  // From now on an object that the scope itself lets go dies at once. What that one held waits.
  void allow_one_level() noexcept;
  // After that: destroys garbage that nothing points at any more, whatever its count says. Returns
  // how many edges lay in its spans.
  std::size_t destroy_unreferenced(std::span<Header* const> garbage) noexcept;
  // Or destroys held garbage, up to the first that is unusual or has any other reference. Returns
  // the rest from there.
  std::span<Header* const> destroy_while_alone(std::span<Header* const> garbage) noexcept;

 private:
  void begin(std::uintptr_t frame) noexcept;

  Mutator& self_;
  Chain& backlog_;
};

}  // namespace ftgc::detail
