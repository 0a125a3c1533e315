#include <ftgc/ftgc.h>

#include <stdexcept>

#include "examples/pubsub/broker.h"
#include "tools/bench/workers/pubsub.h"

int main(int argc, char** argv) {
  using namespace ftgc::bench;
  return pubsub_main(argc, argv, [](const Job& job, pubsub::asio::io_context& io) {
    const auto mode = ftgc::parse_mode(job.mode);
    if (!mode) throw std::invalid_argument("no such mode: " + job.mode);
    const ftgc::Runtime runtime({.mode = *mode});
    return measure_pubsub(job, io, *ftgc::make<pubsub::Broker>());
  });
}
