// Types that every module has in common, and types that only look alike.
#include "module.h"

#include <ftgc/list.h>
#include <ftgc/make.h>
#include <ftgc/object_state.h>
#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <string>

using ftgc::Object;

struct Plain : Object {};
struct [[gnu::visibility("default")]] Exported : Object {};
struct ZigZag : Object {};  // 'Z' also opens the scope of a function, in a mangled name
template <class... T>
struct Of : Object {};
template <auto Value>
struct With : Object {};
enum class Zone { first, second };
inline int common_variable;

namespace {
struct Anonymous : Object {};
}  // namespace
static int static_variable;
namespace inner {
static int static_variable;
}
[[maybe_unused]] static const auto kLambda = [] {};
static struct {
} unnamed [[maybe_unused]];

template <class T>
static Case case_of(const char* name, bool is_common) {
  return {name, is_common, [] { return ftgc::Ref<Object>(ftgc::make<T>()); },
          [](Object* object) { return ftgc::exact_cast<const T>(object) == object; }};
}

static Case local_to_static_function() {
  struct Local : Object {};
  return case_of<Local>("local to a static function", false);
}

void list_cases(std::span<const Case>* cases) {
  struct Local : Object {};
  const auto lambda = [] {};
  static const Case all[] = {
      case_of<Plain>("plain", true),
      case_of<Exported>("exported", true),
      case_of<ZigZag>("with a Z", true),
      case_of<ftgc::List<>>("default argument", true),
      case_of<Of<unsigned long, std::string>>("printed differently by each compiler", true),
      case_of<With<Zone::first>>("of an enumerator", true),
      case_of<With<Zone::second>>("of another enumerator", true),
      case_of<With<&common_variable>>("of an inline variable", true),
      case_of<Anonymous>("in an anonymous namespace", false),
      case_of<Of<Anonymous*>>("of one in an anonymous namespace", false),
      case_of<Local>("local to a C function", false),
      case_of<Of<With<Zone::second>, Local>>("of a local class", false),
      local_to_static_function(),
      case_of<Of<decltype(lambda)>>("of a local lambda", false),
      case_of<Of<decltype(kLambda)>>("of a static lambda", false),
      case_of<Of<decltype(unnamed)>>("of an unnamed class", false),
      case_of<With<&static_variable>>("of a static variable", false),
      case_of<With<&inner::static_variable>>("of a static variable in a namespace", false),
      case_of<With<&local_to_static_function>>("of a static function", false),
  };
  *cases = all;
}

bool collect_by_share(ftgc::Mode* mode) {
  const auto runtime = ftgc::Runtime::shared({.mode = ftgc::Mode::gil, .read_environment = false});
  const ftgc::Attach attach(*runtime);
  *mode = runtime->mode();
  auto list = ftgc::make<ftgc::List<>>();
  list->push(list);
  list = nullptr;
  return runtime->collect().collected == 1;
}
