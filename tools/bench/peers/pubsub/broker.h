// examples/pubsub/broker.h with std::shared_ptr.
#pragma once

#include <functional>
#include <memory>
#include <mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <unordered_set>
#include <utility>
#include <vector>

#include "examples/pubsub/commands.h"
#include "examples/pubsub/network.h"
#include "tools/bench/peers/pubsub/document.h"

namespace pubsub::twin {

struct Subscriber {
  virtual ~Subscriber() = default;
  virtual void deliver(const std::string& line) = 0;
};

class Broker;

class Session : public std::enable_shared_from_this<Session>, public Subscriber {
  Connection connection_;
  std::shared_ptr<Broker> broker_;
  std::vector<std::function<void()>> on_end_;

 public:
  Session(tcp::socket socket, std::shared_ptr<Broker> broker)
      : connection_(std::move(socket)), broker_(std::move(broker)) {}

  Connection& connection() { return connection_; }
  Broker& broker() { return *broker_; }

  void subscribe(const std::string& topic);
  void on_end(std::function<void()> action) { on_end_.push_back(std::move(action)); }

  // The actions hold this session, so it leaks unless they are cleared.
  void end() {
    for (const auto& action : on_end_) action();
    on_end_.clear();
  }

  void deliver(const std::string& line) override {
    asio::post(connection_.executor(),
               [self = shared_from_this(), line] { self->connection_.send(line); });
  }
};

class Broker : public std::enable_shared_from_this<Broker> {
  std::shared_ptr<Document> document_ = std::make_shared<Document>();
  std::mutex mutex_;
  std::unordered_map<std::string, std::unordered_set<std::shared_ptr<Subscriber>>> topics_;
  std::unordered_set<std::shared_ptr<Session>> sessions_;

 public:
  Document& document() { return *document_; }

  void serve(tcp::socket socket) {
    const auto session = std::make_shared<Session>(std::move(socket), shared_from_this());
    session->on_end([this, session] {
      const std::scoped_lock lock(mutex_);
      sessions_.erase(session);
    });
    const std::scoped_lock lock(mutex_);
    sessions_.insert(session);
    start(session);
  }

  void close_all() {
    const std::scoped_lock lock(mutex_);
    for (const auto& session : sessions_) {
      asio::post(session->connection().executor(), [session] { session->connection().close(); });
    }
  }

  // Returns false if it had subscribed already.
  bool subscribe(const std::string& topic, const std::shared_ptr<Subscriber>& subscriber) {
    const std::scoped_lock lock(mutex_);
    return topics_[topic].insert(subscriber).second;
  }

  void unsubscribe(const std::string& topic, const std::shared_ptr<Subscriber>& subscriber) {
    const std::scoped_lock lock(mutex_);
    auto& subscribers = topics_.at(topic);
    subscribers.erase(subscriber);
    if (subscribers.empty()) topics_.erase(topic);
  }

  std::size_t publish(const std::string& topic, std::string_view text) {
    const std::string line = ("MSG " + topic + ' ').append(text);
    const std::scoped_lock lock(mutex_);
    const auto found = topics_.find(topic);
    if (found == topics_.end()) return 0;
    for (const auto& subscriber : found->second) subscriber->deliver(line);
    return found->second.size();
  }
};

inline void Session::subscribe(const std::string& topic) {
  const std::shared_ptr<Session> self = shared_from_this();
  if (!broker_->subscribe(topic, self)) return;
  on_end([self, topic] { self->broker_->unsubscribe(topic, self); });
}

}  // namespace pubsub::twin
