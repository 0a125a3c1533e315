// Clients that keep a server busy, and check its answers.
#pragma once

#include <chrono>
#include <cstddef>
#include <exception>
#include <functional>
#include <stdexcept>
#include <string>

#include "network.h"

namespace pubsub {

class Clients {
 public:
  // Is told how long each request took.
  using Listener = std::function<void(std::chrono::nanoseconds)>;

  // Fills the part of the document that the clients only read.
  template <class Document>
  static void fill(Document& document, std::size_t values) {
    for (std::size_t value = 0; value != values; ++value) {
      document.set(shelf(value / kShelf) + '/' + std::to_string(value % kShelf), "a book");
    }
  }

  // Makes at least that many requests, on the calling thread. Throws if an answer is wrong.
  static void run(const tcp::endpoint& server, std::size_t values, std::size_t requests,
                  Listener listener) {
    asio::io_context io(1);
    Clients clients(server, values, requests, std::move(listener));
    for (int client = 0; client != kClients; ++client) {
      asio::co_spawn(io, clients.keep_visiting(io), [](const std::exception_ptr& error) {
        if (error) std::rethrow_exception(error);
      });
    }
    io.run();
  }

 private:
  static constexpr int kClients = 8;
  static constexpr std::size_t kShelf = 10;

  struct Line {
    tcp::socket socket;
    std::string received;
  };

  Clients(tcp::endpoint server, std::size_t values, std::size_t requests, Listener listener)
      : server_(std::move(server)),
        shelves_((values + kShelf - 1) / kShelf),
        requests_(requests),
        listener_(std::move(listener)) {}

  static std::string shelf(std::size_t number) {
    return "library/" + std::to_string(number / 100) + '/' + std::to_string(number % 100);
  }

  // Each visit subscribes, builds a part of the document, takes it out again and hangs up.
  awaitable<void> keep_visiting(asio::io_context& io) {
    while (made_ < requests_) {
      const std::size_t visit = visits_++;
      const std::string topic = "room" + std::to_string(visit % 4);
      const std::string home = "users/" + std::to_string(visit);
      Line line{tcp::socket(io), {}};
      co_await line.socket.async_connect(server_, asio::use_awaitable);
      line.socket.set_option(tcp::no_delay(true));
      co_await ask(line, "SUB " + topic, "OK");
      for (std::size_t note = 0; note != 20; ++note) {
        const std::string path = home + "/notes/" + std::to_string(note);
        co_await ask(line, "SET " + path + "/body/text hello", "OK");
        co_await ask(line, "GET " + path, "OK {body={text=hello}}");
        co_await ask(line, "PUB " + topic + " news", "OK ");
        co_await ask(line, "GET " + shelf(note % shelves_), "OK {0=a book");
        co_await ask(line, "GET " + shelf(made_ * 7919 % shelves_), "OK {0=a book");
      }
      co_await ask(line, "DEL " + home, "OK");
      co_await ask(line, "GET " + home, "ERROR no such path");
    }
  }

  awaitable<void> ask(Line& line, std::string request, const char* answer) {
    ++made_;
    request += '\n';
    const auto start = std::chrono::steady_clock::now();
    co_await asio::async_write(line.socket, asio::buffer(request), asio::use_awaitable);
    std::string got;
    do {
      const std::size_t length = co_await asio::async_read_until(
          line.socket, asio::dynamic_buffer(line.received), '\n', asio::use_awaitable);
      got = line.received.substr(0, length);
      line.received.erase(0, length);
    } while (got.starts_with("MSG "));
    listener_(std::chrono::steady_clock::now() - start);
    if (!got.starts_with(answer)) throw std::runtime_error(request + "was answered with " + got);
  }

  tcp::endpoint server_;
  std::size_t shelves_;
  std::size_t requests_;
  Listener listener_;
  std::size_t made_ = 0;
  std::size_t visits_ = 0;
};

}  // namespace pubsub
