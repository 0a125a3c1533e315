#include "stress/scenarios/ring.h"

#include <ftgc/ftgc.h>

#include <utility>

#include "stress/failure.h"

namespace ftgc::stress {
namespace {

// The expected handle is borrowed, since to count it would be to touch its target.
void drop_target(AtomicField<Link>& edge) {
  using detail::Access;
  Ref<Link> expected = Access::adopt<Link>(Access::slot(edge).load(detail::relaxed));
  require(edge.compare_and_set(expected, nullptr), "an edge of a reachable ring changed");
  Access::take(expected);
}

}  // namespace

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
  ring->lay_marbles(ring, random);
}

void Ring::lay_marbles(const Ref<Link>& marble, Random& random) {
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
      // A drop misleads only a reader that comes to the count after the edge, so targets vary.
      for (Link* link : links_) link->shared = Ref<Link>(random.pick(links_)->next);
      break;
    case Manner::move_value:
      first.value = marble;
      break;
    case Manner::exchange_value:
      first.shared_value = marble;
      break;
    case Manner::move_vector:
    case Manner::swap_vectors:
      first.bag.push_back(marble);
      break;
    case Manner::move_entry:
      first.map[0] = marble;
      break;
  }
}

void Ring::move_marble(Random& random) {
  const std::size_t place = random.below(size());
  Link& from = *links_[marble_at_];
  Link& to = *links_[place];
  switch (manner_) {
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
      drop_target(to.shared);
      break;
    case Manner::move_value:
      to.value = std::move(from.value);
      break;
    case Manner::exchange_value:
      to.shared_value = from.shared_value.exchange({});
      break;
    case Manner::move_vector:
      to.bag = std::move(from.bag);
      break;
    case Manner::swap_vectors:
      random.one_in(2) ? swap(to.bag, from.bag) : swap(from.bag, to.bag);
      break;
    case Manner::move_entry:
      to.map.insert(from.map.extract(0));
      break;
  }
  marble_at_ = place;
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
