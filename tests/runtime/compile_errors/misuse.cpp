// A correct program, until CMakeLists.txt defines one of its macros.
#include <ftgc/make.h>

namespace {

struct Target : ftgc::Object {};
struct Unrelated : ftgc::Object {};

#if defined(NOT_AN_OBJECT)
struct Shape {};
#elif defined(VIRTUAL_BASE)
struct Shape : virtual ftgc::Object {};
#elif defined(PRIVATE_BASE)
class Shape : ftgc::Object {};
#elif defined(REPEATED_BASE)
struct Shape : Target, Unrelated {};
#elif defined(THROWING_DESTRUCTOR)
struct Shape : ftgc::Object {
  ~Shape() noexcept(false) {}
};
#elif defined(ALIGNED_TOO_FAR)
struct alignas(1 << 21) Shape : ftgc::Object {};
#elif defined(TOO_LARGE)
struct Shape : ftgc::Object {
  char bytes[1UL << 31U];
};
#else
struct Shape : ftgc::Object {};
#endif

struct Listed : ftgc::Object {
  ftgc::Field<Target> edge;
  ftgc::Ref<Target> handle;
  static inline ftgc::Field<Target> global;

#if defined(REF_AS_EDGE)
  using Edges = ftgc::Edges<&Listed::handle>;
#elif defined(EDGE_LISTED_TWICE)
  using Edges = ftgc::Edges<&Listed::edge, &Listed::edge>;
#elif defined(STATIC_AS_EDGE)
  using Edges = ftgc::Edges<&Listed::global>;
#elif defined(EDGES_OF_ANOTHER_TYPE)
  using Edges = int;
#elif defined(PRIVATE_EDGES)
 private:
  using Edges = ftgc::Edges<&Listed::edge>;
#else
  using Edges = ftgc::Edges<&Listed::edge>;
#endif
};

struct Traversed : ftgc::Object {
  ftgc::Field<Target> edge;
  Target* pointer = nullptr;

#if defined(FINALIZE_WITH_ARGUMENT)
  void finalize(int reason);
#else
  void finalize() {}
#endif

#if defined(EDGES_AND_TRAVERSE)
  using Edges = ftgc::Edges<&Traversed::edge>;
#elif defined(PRIVATE_TRAVERSE)
 private:
#endif
  void traverse(ftgc::Visitor& visit) {
    visit(edge);
#if defined(POINTER_VISITED)
    visit(pointer);
#endif
  }
};

struct alignas(64) Line {};

#if defined(TAIL_ALIGNED_TOO_FAR)
struct Lines : ftgc::Object {
#else
struct alignas(Line) Lines : ftgc::Object {
#endif
  explicit Lines(ftgc::TailSpace<Line> space) : lines(std::move(space)) {}
  ftgc::Tail<Line> lines;
};

}  // namespace

int main() {
  ftgc::make<Shape>();
  ftgc::make<Listed>();
  ftgc::make<Traversed>();
  ftgc::make_with_tail<Lines, Line>(2);

  const ftgc::Ref<Target> target = ftgc::make<Target>();
#if defined(UNRELATED_CAST)
  ftgc::static_ref_cast<Unrelated>(target);
#elif defined(MADE_WITH_NEW)
  new Target;
#else
  ftgc::static_ref_cast<Unrelated>(ftgc::Ref<ftgc::Object>(ftgc::make<Unrelated>()));
#endif
}
