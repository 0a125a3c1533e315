// The protocol. Each line that a client sends gets one line in answer.
//
//   SUB topic        OK, and later "MSG topic text" for each PUB
//   PUB topic text   OK, and the number of subscribers
//   SET a/b/c text   OK
//   GET a/b          OK, and that part of the document
//   DEL a/b          OK
#pragma once

#include <algorithm>
#include <optional>
#include <string>
#include <string_view>

#include "network.h"

namespace pubsub {

template <class Session>
std::string answer(Session& session, std::string_view line) {
  constexpr int kDeepest = 32;  // since a GET recurses
  const std::string command = take_until(' ', line);
  const std::string name = take_until(' ', line);
  if (name.empty()) return "ERROR a command needs a topic or a path";
  if (std::ranges::count(name, '/') >= kDeepest) return "ERROR the path has over 32 parts";
  auto& broker = session.broker();
  if (command == "SUB") {
    session.subscribe(name);
  } else if (command == "PUB") {
    return "OK " + std::to_string(broker.publish(name, line));
  } else if (command == "SET") {
    broker.document().set(name, line);
  } else if (command == "GET") {
    const std::optional<std::string> text = broker.document().get(name);
    return text ? "OK " + *text : "ERROR no such path";
  } else if (command == "DEL") {
    if (!broker.document().remove(name)) return "ERROR no such path";
  } else {
    return "ERROR no such command";
  }
  return "OK";
}

// Each coroutine holds a handle to the session in its frame.
template <class Handle>
awaitable<void> read_commands(Handle session) {
  while (const std::optional<std::string> line = co_await session->connection().read_line()) {
    session->connection().send(answer(*session, *line));
  }
  session->end();
  session->connection().close_when_sent();
}

template <class Handle>
awaitable<void> write_answers(Handle session) {
  co_await session->connection().write_lines();
}

template <class Handle>
void start(const Handle& session) {
  asio::co_spawn(session->connection().executor(), write_answers(session), asio::detached);
  asio::co_spawn(session->connection().executor(), read_commands(session), asio::detached);
}

}  // namespace pubsub
