#include "runtime/record/lost_time.h"

#include <unistd.h>

#include <algorithm>
#include <array>
#include <bit>
#include <functional>
#include <span>
#include <utility>

#include "runtime/record/summary.h"
#include "threads/system/this_thread.h"

namespace ftgc::detail::record {

void LostTime::add(std::uint64_t id, TimePoint start, TimePoint end) {
  if (threads_.size() == kMostThreads && !threads_.contains(id)) {
    forget(std::ranges::min_element(threads_, {}, [](const Threads::value_type& each) {
      return each.second.open.empty() ? TimePoint() : each.second.open.back().end;
    }));
  }
  Thread& thread = threads_[id];
  // A thread may take its name after its first event, and asking costs a system call.
  if (std::has_single_bit(++thread.events)) {
    std::array<char, 16> name{};
    read_name_of_this_thread(name);
    // Threads inherit its name, the program's, unless they take their own.
    thread.name = std::cmp_equal(id, getpid()) ? "main" : name.data();
  }

  Stall stall{std::max(start, thread.closed_until), std::max(end, thread.closed_until)};
  for (; !thread.open.empty() && thread.open.back().end >= stall.start; thread.open.pop_back()) {
    stall = {std::min(stall.start, thread.open.back().start),
             std::max(stall.end, thread.open.back().end)};
  }
  thread.open.push_back(stall);
  if (thread.open.size() == 2 * kMostOpen) close_oldest(thread, kMostOpen);
}

void LostTime::close_oldest(Thread& thread, std::size_t count) {
  for (const Stall& stall : std::span(thread.open).first(count)) {
    const std::chrono::nanoseconds length = stall.end - stall.start;
    closed_.stalls.record(length);
    thread.lost += length;
    thread.longest = std::max(thread.longest, length);
    thread.closed_until = stall.end;
  }
  thread.open.erase(thread.open.begin(), thread.open.begin() + static_cast<std::ptrdiff_t>(count));
}

void LostTime::forget(Threads::iterator place) {
  auto& [id, thread] = *place;
  close_oldest(thread, thread.open.size());
  ThreadLoss loss{thread.name, id, microseconds(thread.lost), microseconds(thread.longest)};
  std::vector<ThreadLoss>& listed = closed_.threads;
  const auto rank =
      std::ranges::upper_bound(listed, loss.lost_us, std::greater(), &ThreadLoss::lost_us);
  listed.insert(rank, std::move(loss));
  if (listed.size() > kMostListed) listed.pop_back();
  ++closed_.thread_count;
  threads_.erase(place);
}

LostTime::Summary LostTime::summary() && {
  while (!threads_.empty()) forget(threads_.begin());
  return std::move(closed_);
}

}  // namespace ftgc::detail::record
