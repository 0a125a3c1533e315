// Accepts connections on loopback, and serves them on a pool of threads.
#pragma once

#include <cstdint>
#include <thread>
#include <vector>

#include "network.h"

namespace pubsub {

// The broker takes each socket with `serve`, and ends every session with `close_all`.
template <class Broker>
class Server {
 public:
  // Port 0 is any free one.
  Server(asio::io_context& io, Broker& broker, std::uint16_t port, unsigned threads)
      : io_(io), acceptor_(asio::make_strand(io), {asio::ip::address_v4::loopback(), port}) {
    asio::co_spawn(acceptor_.get_executor(), accept(broker), asio::detached);
    while (pool_.size() < threads) pool_.emplace_back([&io] { io.run(); });
  }
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;

  // The pool ends when every coroutine has, so the io_context is left with no handle.
  ~Server() {
    asio::post(acceptor_.get_executor(), [this] { acceptor_.close(); });
    for (std::thread& thread : pool_) thread.join();
  }

  [[nodiscard]] const tcp::endpoint& endpoint() const { return endpoint_; }

 private:
  awaitable<void> accept(Broker& broker) {
    while (acceptor_.is_open()) {
      tcp::socket socket(asio::make_strand(io_));
      error_code error;
      co_await acceptor_.async_accept(socket, into(error));
      if (!error) broker.serve(std::move(socket));
    }
    broker.close_all();
  }

  asio::io_context& io_;
  tcp::acceptor acceptor_;
  const tcp::endpoint endpoint_ = acceptor_.local_endpoint();
  std::vector<std::thread> pool_;
};

}  // namespace pubsub
