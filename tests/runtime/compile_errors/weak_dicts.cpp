// The weak dictionaries. A correct program, until CMakeLists.txt defines a mistake.
#include <ftgc/weak_dict.h>

struct Thing : ftgc::Object {};

#if defined(WEAK_KEY_IS_AN_EDGE)
using Key = ftgc::Field<Thing>;
#elif defined(WEAK_KEY_IS_CONST)
using Key = const int;
#else
using Key = ftgc::Ref<Thing>;
#endif

using Tagged = ftgc::TaggedRef<ftgc::Encoding{.mask = 1, .tag = 0}>;
struct Data {};
struct Unfinished;

// What a mistake may give as each type that must be an object's.
using Handle = ftgc::Ref<Thing>;
using Number = int;
#ifndef CACHED
#define CACHED Thing
#endif
#ifndef ANNOTATED
#define ANNOTATED Thing
#endif
#ifndef NOTE
#define NOTE const Thing
#endif

// It is not complete where it first names and makes them.
struct Holder : ftgc::Object {
  ftgc::Field<ftgc::WeakKeyDict<Holder, Holder>> notes =
      ftgc::make<ftgc::WeakKeyDict<Holder, Holder>>();
  using Edges = ftgc::Edges<&Holder::notes>;
};

int main() {
  const auto by_value = ftgc::make<ftgc::WeakValueDict<Key, CACHED>>();
  const auto by_key = ftgc::make<ftgc::WeakKeyDict<ANNOTATED, NOTE>>();
  const auto tagged = ftgc::make<ftgc::WeakKeyDict<Thing, Tagged>>();
  const auto unfinished = ftgc::make<ftgc::WeakValueDict<int, Unfinished>>();
  const auto holder = ftgc::make<Holder>();
}
