// Linking Debian's mimalloc would replace the host's malloc and operator new. A library opened with
// RTLD_LOCAL offers its symbols to no one, so the host's allocator stays its own.
#include "alloc/mimalloc_api.h"

#include <dlfcn.h>

#include <stdexcept>
#include <string>

namespace ftgc::detail {
namespace {

[[noreturn]] void fail() {
  const char* cause = dlerror();
  throw std::runtime_error(std::string("cannot load mimalloc (") + (cause != nullptr ? cause : "") +
                           "): install version 2.0.9 or a later 2.x, such as libmimalloc2.0");
}

template <class Function>
void bind(void* library, const char* name, Function& function) {
  function = reinterpret_cast<Function>(dlsym(library, name));
  if (function == nullptr) fail();
}

}  // namespace

void load_mimalloc() {
  void* library = dlopen("libmimalloc.so.2", RTLD_NOW | RTLD_LOCAL | RTLD_NODELETE);
  if (library == nullptr) fail();
  bind(library, "mi_heap_malloc_small", mimalloc.heap_malloc_small);
  bind(library, "mi_free", mimalloc.free);
  bind(library, "mi_usable_size", mimalloc.usable_size);
  bind(library, "mi_heap_malloc", mimalloc.heap_malloc);
  bind(library, "mi_heap_malloc_aligned", mimalloc.heap_malloc_aligned);
  bind(library, "mi_heap_new_in_arena", mimalloc.heap_new_in_arena);
  bind(library, "mi_heap_collect", mimalloc.heap_collect);
  bind(library, "mi_heap_visit_blocks", mimalloc.heap_visit_blocks);
  bind(library, "mi_manage_os_memory_ex", mimalloc.manage_os_memory_ex);
  bind(library, "mi_thread_done", mimalloc.thread_done);
}

}  // namespace ftgc::detail
