// Members that Edges must refuse. A correct program, until CMakeLists.txt sets LISTED_MEMBER.
#include <ftgc/make.h>
#include <ftgc/root.h>
#include <ftgc/vector.h>

#include <map>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <variant>
#include <vector>

struct Node : ftgc::Object {
  using Edges = ftgc::Edges<>;
};
using Edge = ftgc::Field<Node>;
template <class Key>
using KeyedBy = std::vector<std::pair<Key, Edge>>;

using NoEdgeMember = std::vector<std::pair<int, Node*>>;
using RefKeyMember = std::map<ftgc::Ref<Node>, Edge>;
using RootKeyMember = KeyedBy<ftgc::Root<ftgc::Object>>;
using NestedRefKeyMember = KeyedBy<std::vector<ftgc::Ref<Node>>>;
using RefValueMember = std::pair<Edge, ftgc::Ref<Node>>;

using SpanMember = std::span<Edge>;
struct HostViewMember {
  [[nodiscard]] Edge* begin() const;
  [[nodiscard]] Edge* end() const;
};
using ReferenceMember = std::vector<std::pair<int, Edge&>>;

struct CopiesMember {
  struct Iterator {
    const Edge operator*() const;  // NOLINT(*-const-return-type): `auto&` binds to it
    void operator++();
    bool operator==(const Iterator&) const;
  };
  Iterator begin();
  Iterator end();
  Edge edge;
};

using PointerKeyMember = KeyedBy<std::unique_ptr<std::vector<Edge>>>;
struct Binding {
  std::string name;
  struct {
    int depths[3];
    Edge value;
  } inner;
};
using StructKeyMember = KeyedBy<Binding>;
struct DerivedEdge : Edge {
  DerivedEdge();
};
using DerivedKeyMember = KeyedBy<DerivedEdge>;
class Opaque {
  Edge edge_;
};
using OpaqueValueMember = std::pair<Edge, Opaque>;
struct ThirdHalfMember : std::pair<Edge, Edge> {
  Edge third;
};
struct ExtendedVectorMember : std::vector<Edge> {
  Edge added;
};

constexpr ftgc::Encoding kOddIntegers{.mask = 1, .tag = 0};
using OwnedValueMember = ftgc::TaggedRef<kOddIntegers>;
using RefsMember = ftgc::Vector<ftgc::Ref<Node>>;
using TaggedRefsMember = ftgc::Vector<OwnedValueMember>;
using NumbersMember = ftgc::Vector<int>;
using RefAlternativeMember = std::variant<Edge, ftgc::Ref<Node>>;
struct NestedPointerMember {
  Edge edge;
  Node* pointer;
  using Edges = ftgc::Edges<&NestedPointerMember::edge, &NestedPointerMember::pointer>;
};
struct UnlistedMember {
  ftgc::TaggedField<kOddIntegers> value;
};
using OptionalUnlistedMember = std::optional<UnlistedMember>;
struct NestedTwiceMember {
  Edge edge;
  using Edges = ftgc::Edges<&NestedTwiceMember::edge, &NestedTwiceMember::edge>;
};

#ifndef LISTED_MEMBER
#define LISTED_MEMBER KeyedBy<int>
#endif

struct Holder : ftgc::Object {
  LISTED_MEMBER member;
  using Edges = ftgc::Edges<&Holder::member>;
};

int main() { ftgc::make<Holder>(); }
