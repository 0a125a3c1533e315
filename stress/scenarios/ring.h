// A cycle too large for one pause, inside which references move.
#pragma once

#include <ftgc/list.h>
#include <ftgc/tagged.h>
#include <ftgc/vector.h>

#include <cstddef>
#include <cstdint>
#include <vector>

#include "stress/ledger.h"
#include "stress/random.h"

namespace ftgc::stress {

class Ring;

struct Link : Object {
  static constexpr Encoding kEncoding{.mask = 7, .tag = 5};

  Entry entry;
  Field<Link> next;
  // Places for a marble.
  Field<Link> pocket;
  AtomicField<Link> shared;
  Field<List<Link>> list;
  TaggedField<kEncoding> value;
  AtomicTaggedField<kEncoding> shared_value;
  Vector<Field<Link>> bag;
  Map<int, Field<Link>> map;
  using Edges = ftgc::Edges<&Link::next, &Link::pocket, &Link::shared, &Link::list, &Link::value,
                            &Link::shared_value, &Link::bag, &Link::map>;
};

// One link, which stands for them all. A *marble* is a spare edge inside the ring. A reader that
// meets one more marble than the counts allow for loses sight of the handle that holds the ring.
//
// Any touch spoils a validation, and would hide the lack of another. So a ring moves its marbles in
// one manner alone, and reaches its links with no count and no critical section.
class Ring : public Link {
 public:
  enum class Manner : std::uint8_t {
    move,
    swap,
    exchange,
    list,
    copy,
    load,
    compare_and_set,
    // Those of tagged values and member containers.
    move_value,
    exchange_value,
    move_vector,
    swap_vectors,
    move_entry
  };
  static constexpr std::size_t kFieldManners = 7;
  static constexpr std::size_t kValueManners = 5;

  static void build(const Ref<Ring>& ring, std::size_t size, Manner manner, Random& random);
  // For one thread at a time, which may be unattached.
  void move_marble(Random& random);

  [[nodiscard]] std::size_t size() const { return links_.size(); }
  void require_whole() const;

 private:
  void lay_marbles(const Ref<Link>& marble, Random& random);

  std::vector<Link*> links_;
  Manner manner_ = Manner::move;
  std::size_t marble_at_ = 0;
};

}  // namespace ftgc::stress
