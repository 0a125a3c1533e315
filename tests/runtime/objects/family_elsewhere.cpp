// A translation unit of its own, which sees other lists than inherited_edges_test.cpp does.
#include "tests/runtime/objects/family.h"

namespace ftgc::test::family {

struct Cousin : Spares {
  using Edges = ftgc::Edges<&Cousin::spare>;
};
static_assert(!scanned_without_pause<Shared>);

void make_loop_of_shared_elsewhere() {
  const Ref<Shared> shared = make<Shared>();
  shared->hidden() = shared->mixed() = shared->part.own = shared;
}

}  // namespace ftgc::test::family
