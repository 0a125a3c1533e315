// Bases whose edges cannot be counted. A correct program, until a macro makes one mistake in it.
#include <ftgc/make.h>

using Edge = ftgc::Field<ftgc::Object>;

struct Links {
#if defined(REF_IN_A_BASE)
  ftgc::Ref<ftgc::Object> next;
#else
  Edge next;
#endif
  using Edges = ftgc::Edges<&Links::next>;
};
struct Node : ftgc::Object {
  Edge parent;
  using Edges = ftgc::Edges<&Node::parent>;
};

struct Inner : Links {};
struct Outer : Links {};
struct Arms : Inner, Outer {
  Edge own;
  using Edges = ftgc::Edges<&Arms::own>;
};

struct Walker : ftgc::Object {
  Edge walked;
  void traverse(ftgc::Visitor& visit) { visit(walked); }
};

struct Bare {
  Edge bare;
};
struct ListsBare : Bare {
  using Edges = ftgc::Edges<&ListsBare::bare>;
};
struct ListsNothing : ftgc::Object {
  using Edges = ftgc::Edges<>;
};

#if defined(BASE_TWICE)
struct Made : ftgc::Object, Arms {};
#elif defined(BASE_TWICE_IN_A_MEMBER)
struct Made : ftgc::Object {
  Arms arms;
  using Edges = ftgc::Edges<&Made::arms>;
};
#elif defined(ONLY_A_PRIVATE_BASE)
struct Made : ftgc::Object, private Links {};
#elif defined(PRIVATE_OVER_BASES)
class Made : public Node {
  Edge own_;
  using Edges = ftgc::Edges<&Made::own_>;
};
#elif defined(UNTRACEABLE_BASES)
struct Made final : ListsNothing, ListsBare {};
#elif defined(MIXIN_BESIDE_TRAVERSE)
struct Made : Walker, Links {
  using Edges = ftgc::Edges<>;
};
#else
struct Made : Node, Links {};
#endif

int main() { ftgc::make<Made>(); }
