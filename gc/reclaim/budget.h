#pragma once

#include <algorithm>
#include <cstddef>

#include "gc/pacer/throttle.h"
#include "threads/system/futex.h"

namespace ftgc::detail {

// What is left of one slice. Work is done in chunks, with a look at the clock now and then.
class Budget {
 public:
  // The default has no limit, and never reads the clock.
  explicit Budget(pacer::Slice slice = {}) noexcept : objects_left_(slice.objects) {
    if (slice.time == Clock::duration::max()) return;
    last_look_ = Clock::now();
    deadline_ = last_look_ + slice.time;
    restart_chunks();
  }

  [[nodiscard]] bool is_spent() const noexcept { return objects_left_ == 0; }
  [[nodiscard]] std::size_t spent() const noexcept { return spent_; }
  [[nodiscard]] std::size_t chunk() const noexcept {
    return std::min({between_looks_ - since_look_, pacer::kLargestChunk, objects_left_});
  }
  // As of the last look.
  [[nodiscard]] pacer::Slice rest() const noexcept {
    return {is_timed() ? deadline_ - last_look_ : Clock::duration::max(), objects_left_};
  }

  void spend(std::size_t work) noexcept {
    spent_ += work;
    objects_left_ -= std::min(work, objects_left_);
    if ((since_look_ += work) < between_looks_) return;
    const Clock::time_point before = last_look_;
    look_at_clock();
    between_looks_ = pacer::work_until_next_look(between_looks_, last_look_ - before);
  }
  // After time has gone by in some other way.
  void look_at_clock() noexcept {
    since_look_ = 0;
    if (!is_timed()) return;
    last_look_ = Clock::now();
    if (last_look_ >= deadline_) objects_left_ = 0;
  }
  // The next objects may cost far more than the last.
  void restart_chunks() noexcept {
    if (!is_timed()) return;
    between_looks_ = pacer::kFirstWorkBetweenLooks;
    since_look_ = std::min(since_look_, between_looks_ - 1);
  }

 private:
  [[nodiscard]] bool is_timed() const noexcept { return deadline_ != kNever; }

  std::size_t objects_left_;
  std::size_t spent_ = 0;
  std::size_t between_looks_ = pacer::kMostWorkBetweenLooks;
  std::size_t since_look_ = 0;
  Clock::time_point last_look_;
  Clock::time_point deadline_ = kNever;
};

}  // namespace ftgc::detail
