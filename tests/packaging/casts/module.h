// What host.cpp asks of each copy of module.cpp: its own, and those in plug-ins.
#pragma once

#include <ftgc/object.h>
#include <ftgc/options.h>
#include <ftgc/ref.h>

#include <span>

struct Case {
  const char* name;
  bool is_common;  // whether all modules mean the same type by it
  ftgc::Ref<ftgc::Object> (*make)();
  bool (*recognises)(ftgc::Object*);
};

extern "C" [[gnu::visibility("default")]] void list_cases(std::span<const Case>* cases);
// As a library that knows nothing of its host: collects a cycle, and gives the runtime's mode.
extern "C" [[gnu::visibility("default")]] bool collect_by_share(ftgc::Mode* mode);
