// examples/pubsub/document.h with std::shared_ptr.
#pragma once

#include <algorithm>
#include <cstdint>
#include <deque>
#include <memory>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <unordered_map>
#include <vector>

#include "examples/pubsub/network.h"

namespace pubsub::twin {

struct Node {
  std::string value;
  std::uint64_t version = 0;   // rises with each change here or below
  std::weak_ptr<Node> parent;  // a strong one would be a cycle
  std::unordered_map<std::string, std::shared_ptr<Node>> children;

  void note_change() {
    ++version;
    if (const auto above = parent.lock()) above->note_change();
  }

  // Such as "top{a=1,b=2}".
  [[nodiscard]] std::string text() const {
    std::vector<std::string> parts;
    parts.reserve(children.size());
    for (const auto& [name, child] : children) parts.push_back(name + '=' + child->text());
    std::ranges::sort(parts);
    std::string all = value;
    for (const std::string& part : parts) all += (&part == parts.data() ? '{' : ',') + part;
    return parts.empty() ? all : all + '}';
  }
};

class Document {
  struct Cached {
    std::shared_ptr<Node> node;
    std::uint64_t version = 0;
    std::string text;
  };

  std::shared_mutex tree_mutex_;
  std::shared_ptr<Node> root_ = std::make_shared<Node>();
  std::shared_mutex cache_mutex_;
  std::unordered_map<std::string, Cached> cache_;
  std::deque<std::string> oldest_first_;

 public:
  void set(std::string_view path, std::string_view value) {
    const std::unique_lock lock(tree_mutex_);
    std::shared_ptr<Node> node = root_;
    while (!path.empty()) {
      std::shared_ptr<Node>& child = node->children[take_until('/', path)];
      if (!child) {
        child = std::make_shared<Node>();
        child->parent = node;
      }
      node = child;
    }
    node->value = value;
    node->note_change();
  }

  bool remove(const std::string& path) {
    const std::unique_lock lock(tree_mutex_);
    const std::size_t name = path.rfind('/') + 1;
    const std::shared_ptr<Node> parent = find(std::string_view(path).substr(0, name));
    if (!parent || parent->children.erase(path.substr(name)) == 0) return false;
    parent->note_change();
    return true;
  }

  std::optional<std::string> get(const std::string& path) {
    const std::shared_lock tree_lock(tree_mutex_);
    const std::shared_ptr<Node> node = find(path);
    if (!node) return std::nullopt;
    {
      const std::shared_lock lock(cache_mutex_);
      const auto found = cache_.find(path);
      if (found != cache_.end() && found->second.node == node &&
          found->second.version == node->version) {
        return found->second.text;
      }
    }
    std::string text = node->text();
    const std::unique_lock lock(cache_mutex_);
    if (cache_.insert_or_assign(path, Cached{node, node->version, text}).second) {
      oldest_first_.push_back(path);
    }
    if (cache_.size() > kMostCached) {
      cache_.erase(oldest_first_.front());
      oldest_first_.pop_front();
    }
    return text;
  }

 private:
  static constexpr std::size_t kMostCached = 1024;

  std::shared_ptr<Node> find(std::string_view path) {
    std::shared_ptr<Node> node = root_;
    while (!path.empty()) {
      const auto found = node->children.find(take_until('/', path));
      if (found == node->children.end()) return nullptr;
      node = found->second;
    }
    return node;
  }
};

}  // namespace pubsub::twin
