#include <mimalloc-new-delete.h>

#include <memory>
#include <stdexcept>

#include "tools/bench/peers/pubsub/broker.h"
#include "tools/bench/workers/pubsub.h"

int main(int argc, char** argv) {
  using namespace ftgc::bench;
  return pubsub_main(argc, argv, [](const Job& job, pubsub::asio::io_context& io) {
    const auto broker = std::make_shared<pubsub::twin::Broker>();
    Figures figures = measure_pubsub(job, io, *broker);
    if (broker.use_count() != 1) throw std::logic_error("a session has leaked");
    return figures;
  });
}
