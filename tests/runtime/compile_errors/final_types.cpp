// Hooks of final types. A correct program, until CMakeLists.txt defines one of its macros.
#include <ftgc/make.h>

using ftgc::Field;
using ftgc::Object;

struct Linked : Object {
  Field<Object> next;
  using Edges = ftgc::Edges<&Linked::next>;
};

struct Links {
  Field<Object> link;
  using Edges = ftgc::Edges<&Links::link>;
};

class Closing {
#if defined(FINAL_PROTECTED_FINALIZE_OF_BASE)
 protected:
#else
 public:
#endif
  void finalize() {}
};

#if defined(FINAL_EDGES_OF_PRIVATE_BASE)
struct Mixed final : Object, private Links, Closing {};
#else
struct Mixed final : Object, Links, Closing {};
#endif

class Bare final : public Object {
#if defined(FINAL_PRIVATE_EDGES)
  using Edges = ftgc::Edges<>;
#elif defined(FINAL_PRIVATE_TRAVERSE)
  void traverse(ftgc::Visitor& visit);
#elif defined(FINAL_PRIVATE_TRAVERSE_TEMPLATE)
  void traverse(auto& visit);
#elif defined(FINAL_PRIVATE_FINALIZE)
  void finalize();
#elif defined(FINAL_PRIVATE_LEGACY_FINALIZE)
  void legacy_finalize();
#elif defined(FINAL_OVERLOADED_FINALIZE)
  void finalize();
  void finalize(int reason);
#elif defined(FINAL_FINALIZE_WITH_ARGUMENT)
 public:
  void finalize(int reason);
#elif defined(FINAL_TRAVERSE_WITH_NO_VISITOR)
 public:
  void traverse();
#endif
};

class Tree final : public Linked {
#if defined(FINAL_PRIVATE_TRAVERSE_OVER_EDGES)
  void traverse(ftgc::Visitor& visit);
#else
 public:
  void traverse(void (*each)(Tree&)) { each(*this); }
#endif
};

class Flags final : public Object {
  [[maybe_unused]] bool legacy_finalize = false;

 public:
  bool finalize = false;
  bool traverse = false;
};

int main() {
  ftgc::make<Mixed>();
  ftgc::make<Bare>();
  ftgc::make<Tree>();
  ftgc::make<Flags>();
}
