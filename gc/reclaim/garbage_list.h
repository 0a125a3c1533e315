#pragma once

#include <algorithm>
#include <array>
#include <cstddef>
#include <cstdint>
#include <span>
#include <utility>

#include "gc/heap/edges.h"
#include "gc/heap/object_vector.h"
#include "gc/trace/packed_objects.h"

namespace ftgc::detail {

// Objects that are gone through in passes, each a slice at a time.
class GarbageList {
 public:
  GarbageList() noexcept = default;
  // Only the first `dead` are garbage. The others have survived a second test, and are still held.
  explicit GarbageList(ObjectVector objects, std::size_t dead = SIZE_MAX) noexcept
      : listed_(std::move(objects)), dead_(std::min(dead, listed_.size())) {}
  explicit GarbageList(PackedObjects objects) noexcept : packed_(std::move(objects)) {}

  [[nodiscard]] std::size_t size() const noexcept { return dead_ + packed_.size(); }
  // Nothing, if it is packed.
  [[nodiscard]] std::span<Header*> listed() noexcept { return {listed_.data(), dead_}; }
  ObjectVector take_listed() noexcept { return std::exchange(*this, {}).listed_; }
  [[nodiscard]] bool has_survivors() const noexcept { return listed_.size() > dead_; }
  Header* pop_survivor() noexcept {
    Header* survivor = listed_.back();
    listed_.pop_back();
    return survivor;
  }

  // What a pass reads, and so fetches ahead.
  enum class Reads : std::uint8_t { nothing, objects, edges };

  // Goes on with the pass until `work`, to which `visit` may add, has reached `most`.
  template <Reads What = Reads::objects, class Visit>
  [[gnu::always_inline]] void visit_next(std::size_t& work, std::size_t most, Visit visit) {
    visit_next_runs<What>(work, most, [&](std::span<Header* const> run) {
      for (Header* object : run) visit(object);
    });
  }

  // The same, a few objects at a time.
  template <Reads What, class Visit>
  [[gnu::always_inline]] void visit_next_runs(std::size_t& work, std::size_t most, Visit visit) {
    constexpr std::size_t kRunsAhead = 6;
    for (; work < most && next_ < packed_.runs(); ++next_) {
      if constexpr (What != Reads::nothing) {
        packed_.prefetch_run(std::min(next_ + kRunsAhead, packed_.runs() - 1));
      }
      if constexpr (What == Reads::edges) {
        packed_.prefetch_entries_of_run(std::min(next_ + 1, packed_.runs() - 1));
      }
      std::array<Header*, 64> run;
      Header** end = run.data();
      packed_.for_each_in_run(next_, [&end](Header* object) { *end++ = object; });
      visit(std::span<Header* const>(run.data(), end));
      work += static_cast<std::size_t>(end - run.data());
    }
    constexpr std::size_t kRun = 32;
    while (work < most && next_ < dead_) {
      const auto rest = listed().subspan(next_);
      const std::size_t size = std::min({kRun, most - work, rest.size()});
      if (What != Reads::nothing && dead_ > kMostInCache) {
        for (const Header* object : rest.subspan(size, std::min(size, rest.size() - size))) {
          prefetch_object(object);
        }
      }
      visit(rest.first(size));
      next_ += size;
      work += size;
    }
  }

  // Goes on with a pass over a packed list, by copying up to so many runs. Throws std::bad_alloc.
  GarbageList copy_next_runs(std::size_t most) {
    const std::size_t first = std::exchange(next_, std::min(next_ + most, packed_.runs()));
    return GarbageList(packed_.copy_runs(first, next_));
  }

  void skip_the_rest() noexcept { next_ = packed_.runs() + dead_; }
  // If the pass is at its end, begins the next.
  bool try_rewind() noexcept {
    if (next_ != packed_.runs() + dead_) return false;
    next_ = 0;
    return true;
  }

 private:
  // So few are still there from their test.
  static constexpr std::size_t kMostInCache = 12'288;

  // One of these two is empty.
  ObjectVector listed_;
  std::size_t dead_ = 0;
  PackedObjects packed_;
  std::size_t next_ = 0;
};

}  // namespace ftgc::detail
