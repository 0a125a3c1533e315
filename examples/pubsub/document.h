// A tree of named values, and a cache of its parts as text.
#pragma once

#include <ftgc/ftgc.h>

#include <algorithm>
#include <cstdint>
#include <mutex>
#include <optional>
#include <shared_mutex>
#include <string>
#include <string_view>
#include <vector>

#include "network.h"

namespace pubsub {

struct Node : ftgc::Object {
  std::string value;
  std::uint64_t version = 0;  // rises with each change here or below
  ftgc::Field<Node> parent;
  ftgc::Map<std::string, ftgc::Field<Node>> children;
  using Edges = ftgc::Edges<&Node::parent, &Node::children>;

  void note_change() {
    ++version;
    if (parent) parent->note_change();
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

class Document : public ftgc::Object {
  struct Cached {
    ftgc::Field<Node> node;
    std::uint64_t version = 0;
    std::string text;
    using Edges = ftgc::Edges<&Cached::node>;
  };

  std::shared_mutex tree_mutex_;
  ftgc::Field<Node> root_ = ftgc::make<Node>();
  std::shared_mutex cache_mutex_;
  ftgc::Map<std::string, Cached> cache_;
  ftgc::Deque<std::string> oldest_first_;

 public:
  using Edges = ftgc::Edges<&Document::root_, &Document::cache_>;

  void set(std::string_view path, std::string_view value) {
    const std::unique_lock lock(tree_mutex_);
    ftgc::Ref<Node> node = root_;
    while (!path.empty()) {
      ftgc::Field<Node>& child = node->children[take_until('/', path)];
      if (!child) {
        child = ftgc::make<Node>();
        child->parent = node;
      }
      node = child;
    }
    node->value = value;
    node->note_change();
  }

  // What it takes out is a cycle through `parent`, which the collector frees.
  bool remove(const std::string& path) {
    const std::unique_lock lock(tree_mutex_);
    const std::size_t name = path.rfind('/') + 1;
    const ftgc::Ref<Node> parent = find(std::string_view(path).substr(0, name));
    if (!parent || parent->children.erase(path.substr(name)) == 0) return false;
    parent->note_change();
    return true;
  }

  std::optional<std::string> get(const std::string& path) {
    const std::shared_lock tree_lock(tree_mutex_);
    const ftgc::Ref<Node> node = find(path);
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

  ftgc::Ref<Node> find(std::string_view path) {
    ftgc::Ref<Node> node = root_;
    while (!path.empty()) {
      const auto found = node->children.find(take_until('/', path));
      if (found == node->children.end()) return nullptr;
      node = found->second;
    }
    return node;
  }
};

}  // namespace pubsub
