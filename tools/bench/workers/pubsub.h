// The example server under its own clients, for ftgc and for its twin.
#pragma once

#include <cstddef>
#include <exception>
#include <iostream>
#include <span>

#include "examples/pubsub/clients.h"
#include "examples/pubsub/server.h"
#include "tools/bench/job.h"
#include "tools/bench/workers/figures.h"

namespace ftgc::bench {

template <class Broker>
Figures measure_pubsub(const Job& job, pubsub::asio::io_context& io, Broker& broker) {
  const std::size_t values = job.size + 1;
  pubsub::Clients::fill(broker.document(), values);
  const pubsub::Server server(io, broker, 0, job.threads);
  Histogram requests;
  const Clock::time_point start = Clock::now();
  pubsub::Clients::run(server.endpoint(), values, job.count + 1,
                       [&](Histogram::Duration time) { requests.record(time); });
  const Seconds elapsed = Clock::now() - start;
  Figures figures{
      {"krequests_per_s", static_cast<double>(requests.count()) / elapsed.count() / 1e3},
      {"peak_mib", mebibytes(peak_rss_bytes())}};
  add_latencies(figures, "request", requests);
  return figures;
}

template <class Measure>
int pubsub_main(int argc, char** argv, const Measure& measure) try {
  const Job job = parse_job(std::span(argv, static_cast<std::size_t>(argc)).subspan(1));
  pubsub::asio::io_context io;
  std::cout << to_lines(measure(job, io)) << std::flush;
  return std::cout ? 0 : 1;
} catch (const std::exception& error) {
  std::cerr << argv[0] << ": " << error.what() << '\n';
  return 1;
}

}  // namespace ftgc::bench
