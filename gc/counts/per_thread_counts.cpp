#include "gc/counts/per_thread_counts.h"

#include <algorithm>
#include <array>
#include <mutex>

#include "alloc/assertion.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "gc/pacer/throttle.h"
#include "threads/spin_lock.h"
#include "threads/system/process_barrier.h"
#include "threads/world.h"

namespace ftgc::detail {
namespace {

// Relaxed: it only steers.
alignas(64) constinit Atomic<std::uint32_t> sample_period{pacer::kShortestHeatPeriod};

bool is_hot(const Header* object) noexcept {
  return (object->ob_ref_shared.load(relaxed) & kHot) != 0;
}

// Which object has each column. Every call needs the lock.
class Columns {
 public:
  // False if none is free.
  bool try_give(Header* object, bool hot) noexcept {
    if (hot_ == pacer::kMostHotObjects || (hot_ != 0 && taken_ == kCountColumns - 1)) cool_some();
    if (taken_ == kCountColumns - 1) return false;
    while (objects_[first_maybe_free_] != nullptr) ++first_maybe_free_;
    touch(object);
    objects_[first_maybe_free_] = object;
    ever_used_ = std::max(ever_used_, first_maybe_free_ + 1);
    ++taken_;
    hot_ += hot ? 1 : 0;
    object->ob_ref_shared.fetch_or(kShared, relaxed);
    object->ob_ref_shared.fetch_add(kPin * kSharedOne + (hot ? std::int64_t{kHot} : 0), acq_rel);
    object->ob_pad.store(static_cast<std::uint16_t>(first_maybe_free_), release);
    return true;
  }

  void keep_until_collected(Header* object) noexcept {
    if (!is_hot(object)) return;
    object->ob_ref_shared.fetch_and(~std::int64_t{kHot}, relaxed);
    --hot_;
  }

  void take_back(Header* object) noexcept {
    const std::uint16_t column = object->ob_pad.load(relaxed);
    if (column == 0) return;
    close_tables();
    touch(object);
    const std::int64_t counts = empty_column(object, column);
    yield_point("columns.emptied");
    const std::int64_t marks = object->ob_ref_shared.load(relaxed) & (kHot | kHeat);
    object->ob_pad.store(0, relaxed);
    // Last, since another thread may then destroy the object.
    object->ob_ref_shared.fetch_add((counts - kPin) * kSharedOne - marks, acq_rel);
    objects_[column] = nullptr;
    first_maybe_free_ = std::min<std::size_t>(first_maybe_free_, column);
    --taken_;
    hot_ -= (marks & kHot) != 0 ? 1 : 0;
  }

  void take_back_all(Chain& dead) noexcept {
    for (std::size_t column = 1; column < ever_used_; ++column) {
      Header* object = objects_[column];
      if (object == nullptr) continue;
      take_back(object);
      // One that is still disowned is left to its Owner's list.
      if (is_dead(object->ob_ref_shared.load(relaxed))) dead.push(object);
    }
  }

  // They stay closed for a moment, so that one barrier serves many deaths.
  void open_tables_if_due() noexcept {
    if (!are_tables_open.load(relaxed) && has_process_barrier() &&
        Clock::now() - closed_at_ >= pacer::kTablesStayClosed) {
      are_tables_open.store(true, release);
    }
  }

  // For the time since the tables last closed.
  void adjust_sample_period(bool are_closing) noexcept {
    const Clock::time_point now = Clock::now();
    const std::uint32_t period = sample_period.load(relaxed);
    const std::uint32_t next = pacer::next_heat_period(period, now - last_adjusted_, are_closing);
    if (next != period) sample_period.store(next, relaxed);
    if (next != period || are_closing) last_adjusted_ = now;
  }

  SpinLock lock;

 private:
  void close_tables() noexcept {
    if (!are_tables_open.load(relaxed)) return;
    are_tables_open.store(false);
    yield_point("columns.closed");
    process_barrier();
    adjust_sample_period(/*are_closing=*/true);
    closed_at_ = Clock::now();
  }

  // In turn. Those that are still in use soon become hot again.
  void cool_some() noexcept {
    for (std::size_t left = pacer::kCooledAtOnce; left != 0 && hot_ != 0;) {
      hand_ = hand_ % (ever_used_ - 1) + 1;
      if (objects_[hand_] == nullptr || !is_hot(objects_[hand_])) continue;
      take_back(objects_[hand_]);
      --left;
    }
  }

  std::array<Header*, kCountColumns> objects_{};  // column 0 is never used
  std::size_t first_maybe_free_ = 1;
  std::size_t ever_used_ = 1;
  std::size_t taken_ = 0;
  std::size_t hot_ = 0;
  std::size_t hand_ = 0;
  Clock::time_point closed_at_;
  Clock::time_point last_adjusted_;
};
constinit Columns columns;

}  // namespace

bool count_in_table_slow(const Header* object, std::int64_t change) noexcept {
  CountTable* table = this_thread_counts;
  if (table == nullptr) {
    table = take_count_table(is_hot(object) ? pacer::kMostTablesForHotObjects : SIZE_MAX);
    if (table == nullptr) return false;
  } else if (are_tables_open.load(relaxed)) {
    return false;
  }
  const std::lock_guard lock(columns.lock);
  columns.open_tables_if_due();
  return table->try_count(object, change);
}

bool start_counting_per_thread(Header* object) noexcept {
  const std::lock_guard lock(columns.lock);
  if (object->ob_pad.load(relaxed) == 0) return columns.try_give(object, /*hot=*/false);
  columns.keep_until_collected(object);
  return true;
}

void make_hot(Header* object) noexcept {
  const std::lock_guard lock(columns.lock);
  yield_point("columns.make_hot");
  if (object->ob_pad.load(relaxed) == 0) columns.try_give(object, /*hot=*/true);
  columns.adjust_sample_period(/*are_closing=*/false);
}

std::uint32_t heat_sample_period() noexcept { return sample_period.load(relaxed); }

void cool(Header* object) noexcept {
  const std::lock_guard lock(columns.lock);
  if (is_hot(object)) columns.take_back(object);
}

void stop_counting_per_thread(Header* object) noexcept {
  const std::lock_guard lock(columns.lock);
  columns.take_back(object);
}

void stop_all_counting_per_thread(Chain& dead) noexcept {
  FTGC_ASSERT(world.is_stopped(), "in a pause");
  const std::lock_guard lock(columns.lock);
  columns.take_back_all(dead);
}

std::size_t host_count(const Header* object) noexcept {
  const std::size_t in_header = count_in_header(object);
  if (in_header < static_cast<std::size_t>(kPin / 2) || in_header == SIZE_MAX) return in_header;
  const std::lock_guard lock(columns.lock);
  // The tables are read one after another, so only a cold object is sure to have one reference.
  if (is_hot(object) && total_count(object) <= 1 && !is_traversing) {
    columns.take_back(const_cast<Header*>(object));
  }
  const std::int64_t count = std::max<std::int64_t>(total_count(object), 0);
  if (object->ob_pad.load(relaxed) == 0) return count_in_header(object);
  return count == kImmortalCount ? SIZE_MAX : static_cast<std::size_t>(count);
}

}  // namespace ftgc::detail
