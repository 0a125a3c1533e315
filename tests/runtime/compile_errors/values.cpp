// Tagged values, Vectors and the trait. A correct program, until CMakeLists.txt defines a mistake.
#include <ftgc/make.h>
#include <ftgc/object_state.h>
#include <ftgc/vector.h>

#if defined(MASK_OVER_ADDRESS)
constexpr ftgc::Encoding kEncoding{.mask = 15, .tag = 0};
#elif defined(TAG_OUTSIDE_MASK)
constexpr ftgc::Encoding kEncoding{.mask = 1, .tag = 2};
#elif defined(TAGS_OUT_OF_ORDER)
constexpr ftgc::Encoding kEncoding{.mask = 7, .tag = 3, .last_tag = 1};
#elif defined(NIL_IS_A_REFERENCE)
constexpr ftgc::Encoding kEncoding{.mask = 1, .tag = 0, .nil = 8};
#else
constexpr ftgc::Encoding kEncoding{.mask = 1, .tag = 0};
#endif

struct Entry {
#if defined(ENTRY_THAT_IS_CONST)
  const int key = 0;
#elif defined(ENTRY_ALIGNED_TOO_FAR)
  alignas(32) char byte;
#endif
  ftgc::TaggedField<kEncoding> value;
#ifndef ENTRY_WITHOUT_EDGES
  using Edges = ftgc::Edges<&Entry::value>;
#endif
};

struct Box : ftgc::Object {
#ifdef TAGGED_REF_VISITED
  ftgc::TaggedRef<kEncoding> value;
#else
  ftgc::TaggedField<kEncoding> value;
#endif
  void traverse(ftgc::Visitor& visit) { visit(value); }
};

#ifdef TRAIT_OF_A_HANDLE
static_assert(ftgc::scanned_without_pause<ftgc::Ref<Box>>);
#endif

int main() {
  ftgc::Vector<Entry> entries(1);
  entries[0].value = ftgc::make<Box>();
}
