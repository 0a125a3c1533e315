#include "stress/scenarios/ring.h"

#include <ftgc/ftgc.h>

#include <utility>

#include "stress/failure.h"

namespace ftgc::stress {

void Ring::build(const Ref<Ring>& ring, std::size_t size, Manner manner, Random& random) {
  std::vector<Ref<Link>> links(size);
  for (Ref<Link>& link : links) link = make<Link>();
  random.pick(links) = ring;
  ring->manner_ = manner;
  for (std::size_t index = 0; index != size; ++index) {
    Link& link = *links[index];
    ring->links_.push_back(&link);
    link.next = links[(index + 1) % size];
    if (manner != Manner::list) continue;
    link.list = make<List<Link>>(2U);
    link.list->set(1, links[index]);  // so it is part of the cycle, with or without a marble
  }
  ring->lay_marbles(ring);
}

void Ring::lay_marbles(const Ref<Link>& marble) {
  Link& first = *links_[marble_at_];
  switch (manner_) {
    case Manner::move:
    case Manner::swap:
    case Manner::copy:
      first.pocket = marble;
      break;
    case Manner::exchange:
    case Manner::load:
      first.shared = marble;
      break;
    case Manner::list:
      first.list->set(0, marble);
      break;
    case Manner::compare_and_set:
      for (Link* link : links_) link->shared = marble;
      break;
  }
}

void Ring::move_marble(const Ref<Link>& ring, Random& random) {
  Ring& self = static_cast<Ring&>(*ring);
  const std::size_t place = random.below(self.size());
  Link& from = *self.links_[self.marble_at_];
  Link& to = *self.links_[place];
  switch (self.manner_) {
    case Manner::move:
      to.pocket = std::move(from.pocket);
      break;
    case Manner::swap:
      std::swap(to.pocket, from.pocket);
      break;
    case Manner::exchange:
      to.shared = from.shared.exchange(nullptr);
      break;
    case Manner::list:
      to.list->set(0, from.list->set(0, nullptr));
      break;
    case Manner::copy:
      if (!to.pocket) to.pocket = from.pocket;
      break;
    case Manner::load:
      if (!to.pocket) to.pocket = from.shared.load();
      return;
    case Manner::compare_and_set:
      to.shared.compare_and_set(ring, nullptr);
      break;
  }
  self.marble_at_ = place;
}

void Ring::require_whole() const {
  entry.id();
  for (std::size_t index = 0; index != size(); ++index) {
    links_[index]->entry.id();
    require(links_[index]->next.get() == links_[(index + 1) % size()],
            "a reachable ring lost an edge");
  }
}

}  // namespace ftgc::stress
