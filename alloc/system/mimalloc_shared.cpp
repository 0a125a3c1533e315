// Linking a shared mimalloc would replace the host's malloc, and dlopen would give ftgc and the
// host one instance. So it is loaded into a namespace of its own, where it has its own C library
// too.
#include <dlfcn.h>
#include <gnu/libc-version.h>

#include <cstdlib>
#include <cstring>
#include <stdexcept>
#include <string>

#include "alloc/system/mimalloc_library.h"

namespace ftgc::detail::mimalloc {
namespace {

constinit void* library = nullptr;
constinit pthread_t loading_thread{};

Lmid_t make_namespace() {
  // The file that the host has, since a search might find one that does not suit the loader.
  Dl_info hosts{};
  if (dladdr(gnu_get_libc_version(), &hosts) == 0) hosts.dli_fname = "libc.so.6";
  void* libc = dlmopen(LM_ID_NEWLM, hosts.dli_fname, RTLD_NOW);
  if (libc == nullptr) throw std::runtime_error(std::string("cannot load mimalloc: ") + dlerror());
  // The two C libraries number their keys apart, but keep the values in the same slots (glibc's bug
  // 24776). So this one must give out none. The host's key 0 is taken, if only by ftgc.
  const auto make_key =
      reinterpret_cast<decltype(&pthread_key_create)>(dlsym(libc, "pthread_key_create"));
  pthread_key_t key = 0;
  if (make_key == nullptr || make_key(&key, nullptr) != 0 || key != 0) {
    dlclose(libc);
    throw std::runtime_error(
        "this C library cannot keep a shared mimalloc apart from the host: build ftgc with a "
        "static one");
  }
  while (make_key(&key, nullptr) == 0) {
  }
  reinterpret_cast<decltype(&clearenv)>(dlsym(libc, "clearenv"))();
  Lmid_t made = 0;
  dlinfo(libc, RTLD_DI_LMID, &made);
  return made;
}

}  // namespace

constinit const char* library_path = FTGC_MIMALLOC_PATH;

pthread_t load_library() {
  static const Lmid_t own = make_namespace();
  if (library != nullptr) return loading_thread;
  library = dlmopen(own, library_path, RTLD_NOW);
  // On another machine it may lie elsewhere.
  const char* slash = std::strrchr(library_path, '/');
  if (library == nullptr && slash != nullptr) library = dlmopen(own, slash + 1, RTLD_NOW);
  if (library == nullptr) {
    throw std::runtime_error(std::string("cannot load mimalloc: ") + dlerror() +
                             ". Install it, or name its folder in LD_LIBRARY_PATH");
  }
  return loading_thread = pthread_self();
}

void* find_function(const char* name) noexcept { return dlsym(library, name); }

}  // namespace ftgc::detail::mimalloc
