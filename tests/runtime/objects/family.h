// Bases with private edges, and a derived type that two translation units make.
#pragma once

#include <ftgc/ftgc.h>

namespace ftgc::test::family {

using Link = Field<Object>;

class Secretive : public Object {
  Link hidden_;

 public:
  Link& hidden() { return hidden_; }
  using Edges = ftgc::Edges<&Secretive::hidden_>;
};

class Mixin {
  Link mixed_;

 public:
  Link& mixed() { return mixed_; }
  using Edges = ftgc::Edges<&Mixin::mixed_>;
};

// Only family_elsewhere.cpp sees a list that names `spare`.
struct Spares {
  Link spare[3];
};
struct Part : Spares {
  Link own;
  using Edges = ftgc::Edges<&Part::own>;
};
struct Shared : Secretive, Mixin {
  Part part;
  using Edges = ftgc::Edges<&Shared::part>;
};

void make_loop_of_shared_elsewhere();

}  // namespace ftgc::test::family
