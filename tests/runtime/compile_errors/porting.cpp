// A correct program, until CMakeLists.txt defines one of its macros.
#include <ftgc/ftgc.h>

#include <coroutine>
#include <functional>
#include <memory>

struct Data {
  int number = 0;
};
struct Shape : ftgc::Object {
  virtual ~Shape() = default;
  virtual void draw() = 0;
};
struct Task {
  struct promise_type;
};

struct Scene : ftgc::Object {
#if defined(MAP_OF_REFS)
  ftgc::Map<int, ftgc::Ref<Scene>> member;
#elif defined(STD_FUNCTION_LISTED)
  std::function<void()> member;
#else
  ftgc::Map<int, ftgc::Field<Scene>> member;
#endif
  using Edges = ftgc::Edges<&Scene::member>;
};

int main() {
  const ftgc::Ref<Scene> scene = ftgc::make<Scene>();
#if defined(MAKE_NO_OBJECT)
  ftgc::make<Data>();
#elif defined(MAKE_ABSTRACT)
  ftgc::make<Shape>();
#elif defined(MAKE_WITH_WRONG_ARGUMENTS)
  ftgc::make<Scene>("text", 2);
#elif defined(HANDLE_TO_DATA)
  return ftgc::Ref<Data>()->number;
#elif defined(MOVE_ONLY_CLOSURE)
  ftgc::Function<void()>([owned = std::make_unique<int>()] {});
#elif defined(MUTABLE_COROUTINE)
  ftgc::Function<Task()>([scene]() mutable { return Task(); });
#elif defined(CAST_OF_PLAIN_TYPES)
  ftgc::dynamic_ref_cast<Scene>(ftgc::Ref<ftgc::Object>(scene));
#elif defined(CAST_AWAY_CONST)
  ftgc::dynamic_ref_cast<Shape>(ftgc::Ref<const ftgc::Object>(scene));
#elif defined(NO_SUCH_ALTERNATIVE)
  return ftgc::holds_alternative<char>(ftgc::Variant<int, ftgc::Field<Scene>>());
#else
  ftgc::Function<Task()>([scene] { return Task(); })();
#endif
}
