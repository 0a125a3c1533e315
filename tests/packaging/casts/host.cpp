// host PLUGIN...: tries exact_cast in each module on the objects that each module makes.
#include <dlfcn.h>
#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <cstdio>
#include <vector>

#include "module.h"

int main(int argc, char** argv) {
  std::vector<std::span<const Case>> modules(static_cast<std::size_t>(argc));
  list_cases(modules.data());
  for (std::size_t index = 1; index < modules.size(); ++index) {
    void* plugin = dlopen(argv[index], RTLD_NOW);
    if (plugin == nullptr) {
      std::fprintf(stderr, "%s\n", dlerror());
      return 2;
    }
    reinterpret_cast<decltype(&list_cases)>(dlsym(plugin, "list_cases"))(&modules[index]);
  }

  ftgc::Runtime runtime;
  const ftgc::Attach attach(runtime);
  int status = argc > 1 ? 0 : 2;
  for (std::size_t maker = 0; maker < modules.size(); ++maker) {
    for (const Case& made : modules[maker]) {
      const ftgc::Ref<ftgc::Object> object = made.make();
      for (std::size_t asker = 0; asker < modules.size(); ++asker) {
        for (const Case& asked : modules[asker]) {
          const bool same_case = &asked - modules[asker].data() == &made - modules[maker].data();
          const bool expected = same_case && (made.is_common || asker == maker);
          if (asked.recognises(object.get()) == expected) continue;
          std::fprintf(stderr, "'%s' of %s is %s for '%s' of %s\n", made.name, argv[maker],
                       expected ? "not taken" : "taken", asked.name, argv[asker]);
          status = 1;
        }
      }
    }
  }
  return status;
}
