// Runs a service request by request on several threads, beside whatever the caller keeps alive.
#pragma once

#include <sys/prctl.h>

#include <chrono>
#include <concepts>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <limits>
#include <optional>
#include <thread>
#include <vector>

#include "workloads/histogram.h"
#include "workloads/process_memory.h"
#include "workloads/system.h"
#include "workloads/team.h"

namespace ftgc::workloads {

// Each thread works on a copy of its own, which holds no nodes until `prepare`. Afterwards it
// keeps as many as it did then, and `grown()` more if it has that member.
template <class T>
concept Service = std::copy_constructible<T> && requires(T service, unsigned index) {
  { T::kNodesPerRequest } -> std::convertible_to<std::size_t>;
  service.prepare(index, index);  // this thread's index, and the number of threads
  service.request();
  service.verify();
};

// A thread stops at whichever bound it meets first.
struct Load {
  unsigned threads = 1;
  std::uint64_t requests = std::numeric_limits<std::uint64_t>::max();  // for each thread
  std::optional<Seconds> duration{};
  // Requests a second, of all threads together. A stall then runs from when its request was due, so
  // a long pause counts against every request that it delays. 0: each follows the last at once.
  double rate = 0;
  // On the caller, around the measured part: add and remove listeners here.
  std::function<void()> on_start{};
  std::function<void()> on_stop{};
};

// Trivially copyable.
struct Served {
  Clock::time_point start;
  Seconds elapsed{};
  Histogram stalls;  // one record a request
  std::uint64_t nodes = 0;
  Census live;  // before the run, or after it if the service has grown
  std::size_t peak_rss_bytes = 0;

  [[nodiscard]] double nodes_per_second() const {
    return static_cast<double>(nodes) / elapsed.count();
  }
};

// Sleeps until `due`, and returns when the request that waited began. A timer that fires late is
// not the collector's doing, but a wait to attach again is.
template <System S>
Clock::time_point sleep_until(Clock::time_point due) {
  [[maybe_unused]] const typename S::Detach sleeping;
  std::this_thread::sleep_until(due);
  return Clock::now();
}

template <System S, Service T>
void issue_requests(T& service, const Load& load, Clock::time_point start, unsigned thread,
                    Histogram& stalls) {
  const auto after = [&](Seconds time) {
    return start + std::chrono::duration_cast<Clock::duration>(time);
  };
  const Clock::time_point deadline =
      load.duration ? after(*load.duration) : Clock::time_point::max();
  if (load.rate > 0) prctl(PR_SET_TIMERSLACK, 1);

  Clock::time_point now = Clock::now();
  for (std::uint64_t done = 0; done < load.requests && now < deadline; ++done) {
    Clock::time_point began = now;
    if (load.rate > 0) {
      began = after(Seconds(static_cast<double>(done * load.threads + thread) / load.rate));
      if (began >= deadline) return;
      if (began > now) began = sleep_until<S>(began);
    }
    service.request();
    S::safepoint();
    now = Clock::now();
    stalls.record(now - began);
  }
}

// Starts from a collected heap, and leaves automatic collection on. Throws WrongResult unless the
// service is intact afterwards, and the right number of objects survive.
template <System S, Service T>
Served serve(const T& prototype, const Load& load) {
  // Apart, so that threads share no cache line.
  struct alignas(128) Client {
    T service;
    Histogram stalls;
  };
  std::vector<Client> clients(load.threads, Client{prototype, {}});
  Served served;

  S::set_automatic(false);
  served.elapsed = run_team<S>({
      .threads = load.threads,
      .prepare = [&](unsigned thread) { clients[thread].service.prepare(thread, load.threads); },
      .ready =
          [&] {
            served.live = S::survivors();
            S::set_automatic(true);
            if (load.on_start) load.on_start();
            served.start = Clock::now();
          },
      .work =
          [&](unsigned thread) {
            Client& client = clients[thread];
            issue_requests<S>(client.service, load, served.start, thread, client.stalls);
          },
  });
  if (load.on_stop) load.on_stop();
  served.peak_rss_bytes = peak_rss_bytes();

  for (const Client& client : clients) served.stalls.merge(client.stalls);
  served.nodes = served.stalls.count() * T::kNodesPerRequest;
  std::size_t grown = 0;
  if constexpr (requires { prototype.grown(); }) {
    for (const Client& client : clients) grown += client.service.grown();
  }
  const Census survivors = S::survivors();
  expect_census<S>(survivors, served.live.objects + grown, served.nodes);
  if (grown != 0) served.live = survivors;
  for (const Client& client : clients) client.service.verify();
  return served;
}

}  // namespace ftgc::workloads
