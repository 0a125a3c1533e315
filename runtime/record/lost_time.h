#pragma once

#include <ftgc/events.h>

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "runtime/record/figures.h"
#include "runtime/record/histogram.h"

namespace ftgc::detail::record {

// The time that each thread gave to the runtime, in bounded memory. Events nest, as a pause does in
// a wait for the collector, so time that several cover counts once. Each unbroken stretch is a
// stall. It is for one thread at a time.
class LostTime {
 public:
  static constexpr std::size_t kMostThreads = 256;  // past this, the longest idle is forgotten
  static constexpr std::size_t kMostListed = 32;

  struct Summary {
    Histogram stalls;                 // of every thread, forgotten ones too
    std::vector<ThreadLoss> threads;  // those that lost most, in that order
    std::size_t thread_count = 0;     // one that was forgotten and came back counts twice
  };

  // On that thread, whose events come in the order in which they end.
  void add(std::uint64_t thread, TimePoint start, TimePoint end);
  [[nodiscard]] Summary summary() &&;

 private:
  // A later event may turn out to cover this many earlier ones.
  static constexpr std::size_t kMostOpen = 64;

  struct Stall {
    TimePoint start;
    TimePoint end;
  };
  struct Thread {
    std::string name;
    std::uint64_t events = 0;
    std::vector<Stall> open;  // in order, and apart
    TimePoint closed_until;
    std::chrono::nanoseconds lost{};  // in closed stalls
    std::chrono::nanoseconds longest{};
  };
  using Threads = std::map<std::uint64_t, Thread>;

  void close_oldest(Thread& thread, std::size_t count);
  void forget(Threads::iterator thread);

  Threads threads_;
  Summary closed_;
};

}  // namespace ftgc::detail::record
