#include "workloads/host_shapes.h"

#include <algorithm>
#include <array>
#include <stdexcept>
#include <string>
#include <utility>
#include <vector>

#include "workloads/ftgc_system.h"
#include "workloads/random.h"
#include "workloads/rings.h"

namespace ftgc::workloads {
namespace {

// Three ways to tell the collector of an edge: as a fixed field, in a vector, and by hand.
using Plain = Node<Ftgc>;
void point(Plain& from, Ref<Plain> to) { from.left = std::move(to); }
const Plain* successor(const Plain& node) { return target_of(node.left); }

struct WithVector : Object {
  std::vector<Field<WithVector>> edges;
  using Edges = ftgc::Edges<&WithVector::edges>;
};
void point(WithVector& from, Ref<WithVector> to) { from.edges.emplace_back(std::move(to)); }
const WithVector* successor(const WithVector& node) {
  return node.edges.size() == 1 ? target_of(node.edges.front()) : nullptr;
}

struct WithTraverse : Object {
  void traverse(Visitor& visitor) { visitor(edge); }
  Field<WithTraverse> edge;
};
void point(WithTraverse& from, Ref<WithTraverse> to) { from.edge = std::move(to); }
const WithTraverse* successor(const WithTraverse& node) { return target_of(node.edge); }

// The number of steps that lead back to `start`, or 0 if a ring's worth do not.
template <class T>
std::size_t cycle_length(const T* start) {
  const T* node = start;
  for (std::size_t steps = 1; node != nullptr && steps <= kRingNodes; ++steps) {
    node = successor(*node);
    if (node == start) return steps;
  }
  return 0;
}

// Each request overwrites random slots with new rings, so what dies is old.
template <class T>
class OldRings final : public HostShape {
 public:
  OldRings(std::size_t live, unsigned seed)
      : slots_(std::max<std::size_t>(live / kRingNodes, 1)), random_(seed) {
    std::ranges::generate(slots_, new_ring);
  }

  void request() override {
    for (std::size_t made = 0; made < kNodesPerRequest; made += kRingNodes) {
      slots_[random_.below(slots_.size())] = new_ring();
    }
  }
  void verify() const override {
    for (const Ref<T>& slot : slots_) {
      expect(cycle_length(slot.get()) == kRingNodes, "a live ring is broken");
    }
  }
  [[nodiscard]] std::size_t grown() const override { return 0; }

 private:
  static Ref<T> new_ring() {
    Ref<T> start = make<T>();
    Ref<T> end = start;
    for (std::size_t rest = kRingNodes - 1; rest != 0; --rest) {
      Ref<T> added = make<T>();
      point(*end, added);
      end = added;
    }
    point(*end, start);
    return start;
  }

  std::vector<Ref<T>> slots_;
  Random random_;
};

// A few long chains, of which the oldest is dropped whole to make room for the next. With edges
// both ways that is one huge dead cycle, and otherwise one huge cascade.
template <bool kBothWays>
class Documents final : public HostShape {
 public:
  explicit Documents(std::size_t live) : full_length_(std::max<std::size_t>(live / kOpen, 1)) {}

  void request() override {
    for (std::size_t made = 0; made < kNodesPerRequest; ++made) {
      if (open_[current_].length == full_length_) {
        current_ = (current_ + 1) % kOpen;
        open_[current_] = {};
      }
      extend(open_[current_]);
    }
  }
  void verify() const override {
    for (const Document& document : open_) {
      std::size_t length = 0;
      const Plain* newer = nullptr;
      for (const Plain* node = document.newest.get(); node != nullptr; node = successor(*node)) {
        expect(target_of(node->right) == newer, "a document has lost an edge back");
        if (kBothWays) newer = node;
        ++length;
      }
      expect(length == document.length, "a document is broken");
    }
  }
  [[nodiscard]] std::size_t grown() const override {
    std::size_t nodes = 0;
    for (const Document& document : open_) nodes += document.length;
    return nodes;
  }

 private:
  static constexpr std::size_t kOpen = 4;
  struct Document {
    Ref<Plain> newest;
    std::size_t length = 0;
  };

  static void extend(Document& document) {
    Ref<Plain> node = make<Plain>();
    if (kBothWays && document.newest) document.newest->right = node;
    node->left = std::move(document.newest);
    document = {std::move(node), document.length + 1};
  }

  std::size_t full_length_;
  std::array<Document, kOpen> open_{};
  std::size_t current_ = 0;
};

// A window holds the latest `width` of a numbered series of nodes.
struct ListWindow {
  void add(std::size_t number, std::size_t width, const Ref<Plain>& node) const {
    if (number < width) {
      items->push(node);
    } else {
      items->set(number % width, node);
    }
  }
  [[nodiscard]] Ref<Plain> find(std::size_t number, std::size_t width) const {
    return items->get(number % width);
  }

  Ref<List<Plain>> items = make<List<Plain>>();
};

struct DictWindow {
  void add(std::size_t number, std::size_t width, const Ref<Plain>& node) const {
    items->set(number, node);
    if (number >= width) items->erase(number - width);
  }
  [[nodiscard]] Ref<Plain> find(std::size_t number, std::size_t /*width*/) const {
    return items->get(number);
  }

  Ref<Dict<std::size_t, Plain>> items = make<Dict<std::size_t, Plain>>();
};

// One container that starts empty, since its growth is part of the test. Each element points at
// itself, so only a collection can free it.
template <class Window>
class HugeContainer final : public HostShape {
 public:
  explicit HugeContainer(std::size_t live) : width_(std::max<std::size_t>(live, 1)) {}

  void request() override {
    for (const std::size_t end = made_ + kNodesPerRequest; made_ < end; ++made_) {
      const Ref<Plain> node = make<Plain>();
      point(*node, node);
      window_.add(made_, width_, node);
    }
  }
  void verify() const override {
    expect(window_.items->size() == grown(), "the container has the wrong size");
    for (std::size_t number = made_ - grown(); number < made_; ++number) {
      expect(cycle_length(window_.find(number, width_).get()) == 1, "an element is broken");
    }
  }
  [[nodiscard]] std::size_t grown() const override { return std::min(made_, width_); }

 private:
  Window window_;
  std::size_t width_;
  std::size_t made_ = 0;
};

}  // namespace

std::unique_ptr<HostShape> make_shape(std::string_view name, std::size_t live, unsigned seed) {
  using std::make_unique;
  if (name == "rings") return make_unique<OldRings<Plain>>(live, seed);
  if (name == "vectors") return make_unique<OldRings<WithVector>>(live, seed);
  if (name == "traversed") return make_unique<OldRings<WithTraverse>>(live, seed);
  if (name == "two-way") return make_unique<Documents<true>>(live);
  if (name == "one-way") return make_unique<Documents<false>>(live);
  if (name == "big-list") return make_unique<HugeContainer<ListWindow>>(live);
  if (name == "big-dict") return make_unique<HugeContainer<DictWindow>>(live);
  throw std::invalid_argument("there is no shape '" + std::string(name) + "'");
}

}  // namespace ftgc::workloads
