#pragma once

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>
#include <vector>

#include "gc/heap/edges.h"
#include "gc/trace/packed_objects.h"

namespace ftgc::detail {

// Objects that are gone through in passes, each a slice at a time.
class GarbageList {
 public:
  GarbageList() noexcept = default;
  explicit GarbageList(std::vector<Header*> objects) noexcept : listed_(std::move(objects)) {}
  explicit GarbageList(PackedObjects objects) noexcept : packed_(std::move(objects)) {}

  // What a pass reads, and so fetches ahead.
  enum class Reads : std::uint8_t { nothing, objects, edges };

  // Goes on with the pass until `work`, to which `visit` may add, has reached `most`.
  template <Reads What = Reads::objects, class Visit>
  [[gnu::always_inline]] void visit_next(std::size_t& work, std::size_t most, Visit visit) {
    constexpr std::size_t kLookAhead = 12;
    constexpr std::size_t kRunsAhead = 6;
    for (; work < most && next_ < packed_.runs(); ++next_) {
      if constexpr (What != Reads::nothing) {
        packed_.prefetch_run(std::min(next_ + kRunsAhead, packed_.runs() - 1));
      }
      if constexpr (What == Reads::edges) {
        packed_.prefetch_entries_of_run(std::min(next_ + 1, packed_.runs() - 1));
      }
      std::size_t visited = 0;
      packed_.for_each_in_run(next_, [&](Header* object) {
        visit(object);
        ++visited;
      });
      work += visited;
    }
    // In short runs, so that the counters stay in registers.
    constexpr std::size_t kRun = 16;
    for (const std::span listed(listed_); work < most && next_ < listed.size();) {
      const std::size_t size = std::min({kRun, most - work, listed.size() - next_});
      const std::size_t ahead = next_ + size + kLookAhead <= listed.size() ? kLookAhead : 0;
      Header* const* const end = listed.data() + next_ + size;
      for (Header* const* object = end - size; object != end; ++object) {
        if constexpr (What != Reads::nothing) prefetch_object(object[ahead]);
        visit(*object);
      }
      next_ += size;
      work += size;
    }
  }
  // If the pass is at its end, begins the next.
  bool try_rewind() noexcept {
    if (next_ != packed_.runs() + listed_.size()) return false;
    next_ = 0;
    return true;
  }

 private:
  // One of these two is empty.
  std::vector<Header*> listed_;
  PackedObjects packed_;
  std::size_t next_ = 0;
};

}  // namespace ftgc::detail
