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

#ifdef WEAK_VALUE_IS_A_HANDLE
using Value = ftgc::Ref<Thing>;
#else
using Value = Thing;
#endif

int main() {
  const auto by_value = ftgc::make<ftgc::WeakValueDict<Key, Thing>>();
  const auto by_key = ftgc::make<ftgc::WeakKeyDict<Thing, Value>>();
}
