// The C++ scopes, built in storage that the caller provides.
#include <ftgc/locks.h>
#include <ftgc/threads.h>

#include <cstdint>
#include <new>
#include <utility>
#include <variant>

#include "runtime/c/boundary.h"

using namespace ftgc::detail::c;

namespace {

struct OpenScope {
  OpenScope* outer;
  std::uintptr_t seal;
  std::variant<ftgc::Attach, ftgc::Detach, ftgc::NoCollect, ftgc::CriticalSection,
               ftgc::FinalizerThread>
      kind;
};
static_assert(sizeof(OpenScope) <= sizeof(ftgc_scope) && alignof(OpenScope) <= alignof(ftgc_scope));

// C has no destructors to keep scopes in order, so the order is checked.
FTGC_THREAD_LOCAL OpenScope* innermost = nullptr;

// Marks storage that holds a scope of this thread's. The chain cannot be searched for one: when a
// cancelled thread's cleanup handler runs, the inner scopes lie in frames that are gone.
std::uintptr_t seal_for(const ftgc_scope* scope) noexcept {
  return reinterpret_cast<std::uintptr_t>(scope) ^ ~reinterpret_cast<std::uintptr_t>(&innermost);
}

OpenScope* find_open(ftgc_scope* scope) noexcept {
  auto* open = reinterpret_cast<OpenScope*>(scope);
  return open != nullptr && innermost != nullptr && open->seal == seal_for(scope) ? open : nullptr;
}

template <class Kind, class... Args>
void begin(ftgc_scope* scope, Args&&... args) {
  // Only the innermost is compared, so that deep nesting stays linear.
  if (static_cast<void*>(required(scope, "scope")) == innermost) {
    throw ftgc::Error("the scope is open already; give each level of nesting its own");
  }
  innermost = ::new (scope)
      OpenScope{innermost, 0,
                decltype(OpenScope::kind)(std::in_place_type<Kind>, std::forward<Args>(args)...)};
  innermost->seal = seal_for(scope);
}

ftgc::Mutex& mutex_of(ftgc_mutex* mutex) noexcept {
  static_assert(sizeof(ftgc::Mutex) == sizeof(ftgc_mutex));
  return *reinterpret_cast<ftgc::Mutex*>(mutex);
}

}  // namespace

ftgc_status ftgc_attach(ftgc_scope* scope, ftgc_runtime* runtime) {
  return guarded(__func__, [&] { begin<ftgc::Attach>(scope, runtime_of(runtime)); });
}

ftgc_status ftgc_detach(ftgc_scope* scope) {
  return guarded(__func__, [&] { begin<ftgc::Detach>(scope); });
}

ftgc_status ftgc_no_collect(ftgc_scope* scope) {
  return guarded(__func__, [&] { begin<ftgc::NoCollect>(scope); });
}

ftgc_status ftgc_critical_section(ftgc_scope* scope, const void* first, const void* second) {
  return guarded(__func__, [&] {
    begin<ftgc::CriticalSection>(scope, *as_object(required(first, "first")),
                                 *as_object(second != nullptr ? second : first));
  });
}

ftgc_status ftgc_finalizer_thread(ftgc_scope* scope, ftgc_runtime* runtime) {
  return guarded(__func__, [&] { begin<ftgc::FinalizerThread>(scope, runtime_of(runtime)); });
}

ftgc_status ftgc_run_finalizers(ftgc_scope* finalizer_thread, size_t* ran) {
  return guarded(__func__, [&] {
    OpenScope* open = find_open(finalizer_thread);
    auto* thread = open != nullptr ? std::get_if<ftgc::FinalizerThread>(&open->kind) : nullptr;
    if (thread == nullptr) {
      throw ftgc::Error("the scope is not one that ftgc_finalizer_thread opened on this thread");
    }
    const size_t count = thread->run();
    if (ran != nullptr) *ran = count;
  });
}

ftgc_status ftgc_end(ftgc_scope* scope) {
  return guarded(__func__, [&] {
    OpenScope* open = find_open(required(scope, "scope"));
    if (open == nullptr) throw ftgc::Error("the scope is not open on this thread");
    if (open != innermost) throw ftgc::Error("a scope inside this one is open; end that first");
    innermost = open->outer;  // first, since ending a scope may run finalizers that open their own
    open->seal = 0;
    open->~OpenScope();
  });
}

void ftgc_safepoint() { ftgc::safepoint(); }

bool ftgc_is_attached() { return ftgc::is_attached(); }

void ftgc_mutex_lock(ftgc_mutex* mutex) { mutex_of(mutex).lock(); }

bool ftgc_mutex_try_lock(ftgc_mutex* mutex) { return mutex_of(mutex).try_lock(); }

void ftgc_mutex_unlock(ftgc_mutex* mutex) { mutex_of(mutex).unlock(); }
