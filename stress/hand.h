#pragma once

#include <array>
#include <utility>

#include "stress/node.h"
#include "stress/random.h"

namespace ftgc::stress {

// The few nodes that one thread holds. Each is checked against the ledger when used and let go.
class Hand {
 public:
  explicit Hand(Random& random) : random_(random) {}
  ~Hand() { clear(); }
  Hand(const Hand&) = delete;
  Hand& operator=(const Hand&) = delete;

  // Holds `node`, which may be null, in place of another.
  void keep(Ref<Node> node) { random_.pick(places_).replace(std::move(node)); }
  // May be null.
  Ref<Node> any() { return random_.pick(places_).checked(); }
  void clear() {
    for (Place& place : places_) place.replace(nullptr);
  }

 private:
  struct Place {
    Ref<Node> node;
    Id id = 0;

    [[nodiscard]] const Ref<Node>& checked() const {
      require(!node || (ledger::is_alive(id) && node->entry.id() == id),
              "an object was destroyed while a thread held it");
      return node;
    }
    void replace(Ref<Node> next) {
      static_cast<void>(checked());
      id = next ? next->entry.id() : 0;
      node = std::move(next);
    }
  };

  Random& random_;
  std::array<Place, 6> places_;
};

}  // namespace ftgc::stress
