#include <ftgc/external_bytes.h>
#include <ftgc/object_state.h>

#include "runtime/c/boundary.h"

using namespace ftgc::detail::c;

size_t ftgc_ref_count(const void* object) { return ftgc::ref_count(*as_object(object)); }

bool ftgc_is_tracked(const void* object) { return ftgc::is_tracked(*as_object(object)); }

bool ftgc_is_finalized(const void* object) { return ftgc::is_finalized(*as_object(object)); }

ftgc_status ftgc_untrack(void* object) {
  return guarded(__func__, [&] { ftgc::untrack(*as_object(required(object, "object"))); });
}

ftgc_status ftgc_track(void* object) {
  return guarded(__func__, [&] { ftgc::track(*as_object(required(object, "object"))); });
}

void ftgc_make_immortal(const void* object) { ftgc::make_immortal(*as_object(object)); }

bool ftgc_count_per_thread(const void* object) {
  return ftgc::count_per_thread(*as_object(object));
}

void ftgc_set_external_bytes(size_t* declared, size_t bytes) {
  static_assert(sizeof(ftgc::ExternalBytes) == sizeof(size_t));
  reinterpret_cast<ftgc::ExternalBytes*>(declared)->set(bytes);
}
