// host PLUGIN...: tries exact_cast in each module on the objects that each module makes.
// Each plug-in also takes a share of the runtime, before the host has one and while it has.
#include <dlfcn.h>
#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <cstdio>
#include <vector>

#include "module.h"

int main(int argc, char** argv) {
  std::vector<std::span<const Case>> modules(static_cast<std::size_t>(argc));
  list_cases(modules.data());
  std::vector<decltype(&collect_by_share)> sharers;
  for (std::size_t index = 1; index < modules.size(); ++index) {
    void* plugin = dlopen(argv[index], RTLD_NOW);
    if (plugin == nullptr) {
      std::fprintf(stderr, "%s\n", dlerror());
      return 2;
    }
    reinterpret_cast<decltype(&list_cases)>(dlsym(plugin, "list_cases"))(&modules[index]);
    sharers.push_back(
        reinterpret_cast<decltype(&collect_by_share)>(dlsym(plugin, "collect_by_share")));
  }
  int status = argc > 1 ? 0 : 2;
  const auto share_in_each = [&](ftgc::Mode expected) {
    for (const auto share : sharers) {
      if (ftgc::Mode mode{}; share(&mode) && mode == expected) continue;
      std::fputs("a plug-in's share is not of the process's runtime\n", stderr);
      status = 1;
    }
  };

  share_in_each(ftgc::Mode::gil);
  ftgc::Runtime runtime({.mode = ftgc::Mode::stw, .read_environment = false});
  const ftgc::Attach attach(runtime);
  share_in_each(ftgc::Mode::stw);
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
