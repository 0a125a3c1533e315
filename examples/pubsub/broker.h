// Sessions, and the topics that they observe. tools/bench/peers/pubsub has this file and document.h
// written with std::shared_ptr.
#pragma once

#include <ftgc/ftgc.h>

#include <mutex>
#include <string>
#include <string_view>
#include <utility>

#include "commands.h"
#include "document.h"
#include "network.h"

namespace pubsub {

// An interface need not derive from Object.
struct Subscriber {
  virtual ~Subscriber() = default;
  virtual void deliver(const std::string& line) = 0;
};

class Broker;

class Session : public ftgc::Object, public Subscriber {
  Connection connection_;
  ftgc::Field<Broker> broker_;
  ftgc::Vector<ftgc::Function<void()>> on_end_;

 public:
  using Edges = ftgc::Edges<&Session::broker_, &Session::on_end_>;

  Session(tcp::socket socket, ftgc::Ref<Broker> broker)
      : connection_(std::move(socket)), broker_(std::move(broker)) {}

  Connection& connection() { return connection_; }
  Broker& broker() { return *broker_; }

  void subscribe(const std::string& topic);
  void on_end(ftgc::Function<void()> action) { on_end_.push_back(std::move(action)); }

  // The actions hold this session, and the collector frees that cycle.
  void end() {
    for (const auto& action : on_end_) action();
  }

  void deliver(const std::string& line) override {
    asio::post(connection_.executor(),
               [self = ftgc::Ref<Session>(this), line] { self->connection_.send(line); });
  }
};

class Broker : public ftgc::Object {
  ftgc::Field<Document> document_ = ftgc::make<Document>();
  std::mutex mutex_;
  ftgc::Map<std::string, ftgc::Set<ftgc::Field<Subscriber>>> topics_;
  ftgc::Set<ftgc::Field<Session>> sessions_;

 public:
  using Edges = ftgc::Edges<&Broker::document_, &Broker::topics_, &Broker::sessions_>;

  Document& document() { return *document_; }

  void serve(tcp::socket socket) {
    const auto session = ftgc::make<Session>(std::move(socket), ftgc::Ref<Broker>(this));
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
  bool subscribe(const std::string& topic, const ftgc::Ref<Subscriber>& subscriber) {
    const std::scoped_lock lock(mutex_);
    return topics_[topic].insert(subscriber).second;
  }

  void unsubscribe(const std::string& topic, const ftgc::Ref<Subscriber>& subscriber) {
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
  const ftgc::Ref<Session> self(this);
  if (!broker_->subscribe(topic, self)) return;
  on_end([self, topic] { self->broker_->unsubscribe(topic, self); });
}

}  // namespace pubsub
