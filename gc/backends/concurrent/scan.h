#pragma once

#include <cstddef>
#include <cstdint>
#include <deque>

#include "gc/backends/concurrent/candidates.h"
#include "gc/backends/concurrent/scan_word.h"
#include "gc/trace/tracer.h"

namespace ftgc::detail {

// One pass of guessing which old objects are dead, beside the threads that are changing them. It
// follows the steps of the exact test, on counts and edges read at different times.
//
// An object that was dead when the scan began changes no more, and neither does any that points at
// it, so it is always proposed, unless a hand-written traverse or a young object lies on the way.
// Live objects may be proposed too; that costs only time.
class Scan {
 public:
  // Returns the work done, in objects. It reaches no safepoint, and stops early for a pause. Throws
  // std::bad_alloc.
  std::size_t advance(std::size_t budget);
  [[nodiscard]] bool done() const noexcept { return stage_ == Stage::done; }

  Candidates& candidates() noexcept { return candidates_; }
  // Whether it met an object with a hand-written traverse that no root was seen to reach.
  [[nodiscard]] bool met_opaque_objects() const noexcept { return met_opaque_; }

 private:
  enum class Stage : std::uint8_t { clear, mark_roots, subtract, mark, order, done };

  struct Racy {
    static bool resume(Header* object) noexcept {
      return is_old_object(object) && (type_of(object).flags & kHasSpan) != 0;
    }
    static void prefetch(Header* target) noexcept {
      MapMarks::prefetch_space(target);
      MapMarks::prefetch_tally(target);
    }
  };
  struct Mark : Racy {
    static bool enter(Header* object) noexcept;
    static bool reach(Header* target) noexcept;
  };
  struct Subtract : Racy {
    bool enter(Header* object) noexcept;
    static bool reach(Header* target) noexcept;
    bool* met_opaque;
  };

  std::size_t step();
  // Calls visit for the old objects of the next card whose words are wanted.
  template <class Wanted, class Visit>
  std::size_t visit_next_card(Wanted wanted, Visit visit);
  std::size_t clear_next_card() noexcept;
  std::size_t order_next();
  bool next_card() noexcept;

  Stage stage_ = Stage::clear;
  block_map::Card card_ = 0;
  bool cards_done_ = false;
  bool met_opaque_ = false;
  Tracer<Mark> marker_;
  Tracer<Subtract> subtracter_{{{}, &met_opaque_}};
  std::deque<Header*> search_starts_;
  Candidates candidates_;
};

}  // namespace ftgc::detail
