// Boost.Asio, and a connection that carries lines. Nothing here knows who manages memory.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>
#include <utility>  // Boost 1.74 needs it, and does not include it

#include <boost/asio.hpp>

namespace pubsub {

namespace asio = boost::asio;
using asio::awaitable;
using asio::ip::tcp;
using boost::system::error_code;

// A completion token with which co_await stores an error, and does not throw it.
inline auto into(error_code& error) { return asio::redirect_error(asio::use_awaitable, error); }

// Removes and returns the text before the first `separator`.
inline std::string take_until(char separator, std::string_view& text) {
  const std::string_view first = text.substr(0, text.find(separator));
  text.remove_prefix(std::min(first.size() + 1, text.size()));
  return std::string(first);
}

// Every call but executor() is for the socket's own strand.
class Connection {
 public:
  explicit Connection(tcp::socket socket) : socket_(std::move(socket)), wake_(executor_) {
    error_code ignored;
    socket_.set_option(tcp::no_delay(true), ignored);  // NOLINT(*-unused-return-value)
  }

  [[nodiscard]] const tcp::socket::executor_type& executor() const { return executor_; }

  // Returns nothing once the peer has gone, or has sent a line that is too long.
  awaitable<std::optional<std::string>> read_line() {
    error_code error;
    const std::size_t length = co_await asio::async_read_until(
        socket_, asio::dynamic_buffer(received_, kLongestLine), '\n', into(error));
    if (error == asio::error::not_found) send("ERROR the line is longer than 64 KiB");
    if (error) co_return std::nullopt;
    std::string line = received_.substr(0, length - 1);
    received_.erase(0, length);
    if (line.ends_with('\r')) line.pop_back();
    co_return line;
  }

  void send(std::string_view line) {
    if (unsent_.size() > kMostUnsent) return close();  // the peer has stopped reading
    unsent_.append(line).push_back('\n');
    wake_.cancel();
  }

  // Writes what send() is given, and closes the socket at the end.
  awaitable<void> write_lines() {
    error_code error;
    while (socket_.is_open() && !(is_ending_ && unsent_.empty())) {
      if (unsent_.empty()) {
        wake_.expires_at(asio::steady_timer::time_point::max());
        co_await wake_.async_wait(into(error));
        continue;
      }
      const std::string lines = std::exchange(unsent_, {});
      co_await asio::async_write(socket_, asio::buffer(lines), into(error));
      if (error) break;
    }
    close();
  }

  void close_when_sent() {
    is_ending_ = true;
    wake_.cancel();
  }

  void close() {
    error_code ignored;
    socket_.close(ignored);  // NOLINT(*-unused-return-value)
    wake_.cancel();
  }

 private:
  static constexpr std::size_t kLongestLine = std::size_t{64} << 10U;
  static constexpr std::size_t kMostUnsent = std::size_t{16} << 20U;

  tcp::socket socket_;
  const tcp::socket::executor_type executor_ = socket_.get_executor();
  asio::steady_timer wake_;
  std::string received_;
  std::string unsent_;
  bool is_ending_ = false;
};

}  // namespace pubsub
