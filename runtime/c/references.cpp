// Weak references and roots.
#include <ftgc/detail/weak_cell.h>
#include <ftgc/make.h>
#include <ftgc/root.h>

#include "runtime/c/boundary.h"

using namespace ftgc::detail;
using namespace ftgc::detail::c;

struct ftgc_root {
  ftgc::Root<ftgc::Object> held;
};

namespace ftgc::detail::c {

struct WeakCallback final : Object {
  using Function = void (*)(void* context, void* held);

  WeakCallback(Function to_call, void* its_context, const Ref<Object>& to_hold) noexcept
      : function(to_call), context(its_context), held(to_hold) {}

  static void invoke(Header* object) {
    const WeakCallback& self = *object_of<WeakCallback>(object);
    self.function(self.context, self.held.get());
  }

  Function function;
  void* context;
  Field<Object> held;
  using Edges = ftgc::Edges<&WeakCallback::held>;
};

}  // namespace ftgc::detail::c

ftgc_weak* ftgc_weak_new(void* target, WeakCallback::Function callback, void* context, void* held) {
  return guarded(__func__, [&] {
    // Making an object may run finalizers, which may overwrite the edge that the caller read.
    const ftgc::Ref<ftgc::Object> kept = shared(required(target, "target"));
    ftgc::Ref<WeakCallback> bound;
    if (callback != nullptr) bound = ftgc::make<WeakCallback>(callback, context, shared(held));
    return reinterpret_cast<ftgc_weak*>(
        make_weak_cell(Access::peek(kept), Access::peek(bound), WeakCallback::invoke));
  });
}

void* ftgc_weak_lock(ftgc_weak* weak) {
  return weak != nullptr ? lock_weak_cell(as_header(weak)) : nullptr;
}

bool ftgc_weak_is_expired(const ftgc_weak* weak) {
  return weak == nullptr || has_expired(as_header(weak));
}

bool ftgc_weak_equal(const ftgc_weak* one, const ftgc_weak* other) {
  return identity_of_target(as_header(one)) == identity_of_target(as_header(other));
}

size_t ftgc_weak_hash(const ftgc_weak* weak) { return identity_of_target(as_header(weak)).address; }

ftgc_root* ftgc_root_new(void* object) {
  return guarded(__func__, [&] { return new ftgc_root{shared(object)}; });
}

void ftgc_root_set(ftgc_root* root, void* object) { root->held = shared(object); }

void* ftgc_root_get(const ftgc_root* root) { return root->held.get(); }

void ftgc_root_free(ftgc_root* root) { delete root; }
