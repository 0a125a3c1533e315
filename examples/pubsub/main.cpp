// A publish-and-subscribe server on Boost.Asio. No thread attaches. commands.h has its protocol,
// and FTGC_OPTIONS chooses the mode.
//
//   example-pubsub serve PORT       until SIGINT or SIGTERM; port 0 is any free one
//   example-pubsub load REQUESTS    until its own clients have made that many

#include <ftgc/ftgc.h>

#include <charconv>
#include <csignal>
#include <cstdint>
#include <cstdio>
#include <exception>
#include <optional>
#include <string_view>

#include "broker.h"
#include "clients.h"
#include "server.h"

namespace {

using namespace pubsub;

template <class Work>
void with_server(std::uint16_t port, const Work& work) {
  // A dead session waits for a collection, and its socket needs the io_context. So the Runtime,
  // whose end is the last collection, is made second and ends first.
  asio::io_context io;
  const ftgc::Runtime runtime({.mode = ftgc::Mode::concurrent});
  const auto broker = ftgc::make<Broker>();
  const Server server(io, *broker, port, /*threads=*/4);
  work(*broker, server.endpoint());
}

void serve(std::uint16_t port) {
  asio::io_context waiting;
  asio::signal_set signals(waiting, SIGINT, SIGTERM);
  signals.async_wait([](error_code /*error*/, int /*signal*/) {});
  with_server(port, [&](Broker& /*broker*/, const tcp::endpoint& endpoint) {
    std::printf("listening on port %d\n", endpoint.port());
    std::fflush(stdout);
    waiting.run();
  });
}

void load(std::size_t requests) {
  with_server(0, [&](Broker& broker, const tcp::endpoint& endpoint) {
    const std::size_t values = requests / 2 + 1;
    Clients::fill(broker.document(), values);
    Clients::run(endpoint, values, requests, [](auto /*time*/) {});
    std::puts("every answer was right");
  });
}

template <class Number>
std::optional<Number> parse(std::string_view text) {
  Number number{};
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc() || end != text.data() + text.size()) return std::nullopt;
  return number;
}

}  // namespace

int main(int argc, char** argv) try {
  const std::string_view command = argc == 3 ? argv[1] : "";
  const std::string_view number = argc == 3 ? argv[2] : "";
  if (const auto port = parse<std::uint16_t>(number); port && command == "serve") {
    serve(*port);
  } else if (const auto requests = parse<std::size_t>(number); requests && command == "load") {
    load(*requests);
  } else {
    std::fprintf(stderr, "usage: %s serve PORT | load REQUESTS\n", argv[0]);
    return 2;
  }
} catch (const std::exception& error) {
  std::fprintf(stderr, "%s: %s\n", argv[0], error.what());
  return 1;
}
