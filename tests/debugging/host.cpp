// What gdb_test.py and valgrind_test.py look at. It takes the name of a scene.
#include <ftgc/ftgc.h>

#include <array>
#include <cstdlib>
#include <string>
#include <string_view>
#include <thread>

struct Node : ftgc::Object {
  explicit Node(int number = 0) : id(number) {}
  int id;
  ftgc::Field<Node> next;
  using Edges = ftgc::Edges<&Node::next>;
};

struct Named {
  std::string name = std::string(100, 'x');
};
// Its header is not its first member.
struct Special : Named, Node {
  using Node::Node;
};

struct Wide : Node {
  std::array<char, 1000> bytes{};
};

constexpr ftgc::Encoding kOddIsInteger{.mask = 1, .tag = 0};
using Value = ftgc::TaggedField<kOddIsInteger>;

struct Scene : ftgc::Object {
  ftgc::Field<Node> ring, special, none, immortal;
  ftgc::AtomicField<Node> atomic;
  ftgc::WeakRef<Node> weak, expired;
  ftgc::Field<ftgc::List<Node>> list = ftgc::make<ftgc::List<Node>>();
  ftgc::Field<ftgc::Tuple> tuple;
  ftgc::Field<ftgc::Dict<int, Node>> by_number = ftgc::make<ftgc::Dict<int, Node>>();
  ftgc::Field<ftgc::Dict<int, Node>> moving = ftgc::make<ftgc::Dict<int, Node>>();
  ftgc::Field<ftgc::Dict<ftgc::Ref<Node>, Node>> by_node =
      ftgc::make<ftgc::Dict<ftgc::Ref<Node>, Node>>();
  ftgc::Field<ftgc::WeakValueDict<int, Node>> cache = ftgc::make<ftgc::WeakValueDict<int, Node>>();
  ftgc::Vector<Value> values;
  ftgc::Map<int, ftgc::Deque<ftgc::Field<Node>>> queues;
  ftgc::Set<int> set{4, 5};
};

ftgc::Ref<Scene>* scene_of_crash = nullptr;
ftgc::Root<Node>* root_of_crash = nullptr;

namespace {

ftgc::Ref<Scene> make_scene() {
  auto scene = ftgc::make<Scene>();
  scene->ring = ftgc::make<Node>(1);
  scene->ring->next = scene->ring;
  scene->special = ftgc::make<Special>(2);
  scene->immortal = ftgc::make<Node>(3);
  ftgc::make_immortal(*scene->immortal);
  scene->atomic.store(ftgc::make<Node>(4));
  scene->weak = ftgc::WeakRef<Node>(scene->ring);
  scene->expired = ftgc::WeakRef<Node>(ftgc::make<Node>());
  scene->list->push(ftgc::make<Node>(5));
  scene->list->push(nullptr);
  scene->tuple = ftgc::Tuple::of(ftgc::make<Node>(6));
  for (const int key : {10, 20, 30}) scene->by_number->set(key, ftgc::make<Node>(key));
  scene->by_number->erase(20);
  for (int key = 0; key < 4096 + 40; ++key) {  // far enough for the first keys to have moved
    scene->moving->set(key, nullptr);
    if (key == 100) scene->moving->erase(1);
  }
  scene->by_node->set(ftgc::make<Special>(7), ftgc::make<Node>(8));
  scene->values.push_back(ftgc::TaggedRef<kOddIsInteger>::immediate(0x55));
  scene->values.push_back(ftgc::TaggedRef<kOddIsInteger>(ftgc::make<Node>(9)));
  scene->queues[3].push_back(nullptr);
  scene->queues[3].push_front(ftgc::make<Node>(10));
  scene->cache->set(1, scene->special);
  return scene;
}

[[noreturn]] void crash() {
  scene_of_crash = new ftgc::Ref<Scene>(make_scene());
  root_of_crash = new ftgc::Root<Node>(ftgc::make<Node>(11));
  std::abort();
}

void be_correct(ftgc::Runtime& runtime) {
  const auto make_garbage = [&runtime] {
    const ftgc::Attach attach(runtime);
    const auto kept = ftgc::make<ftgc::List<Node>>();
    for (int i = 0; i < 12'000; ++i) {  // enough for blocks to leave the quarantine
      const ftgc::Ref<Node> node = ftgc::make<Wide>();
      node->next = ftgc::make<Special>();
      node->next->next = node;
      if (i % 8 == 0) kept->push(node);
    }
  };
  scene_of_crash = new ftgc::Ref<Scene>(make_scene());  // it outlives main
  const ftgc::Detach waiting;
  std::jthread(make_garbage).join();
  runtime.collect();
}

template <class T>
[[gnu::noinline]] int read_in_dead(const volatile int* id) {
  return *id + static_cast<int>(sizeof(T));
}

template <class T>
int read_after_death(bool published) {
  ftgc::Ref<T> node = ftgc::make<T>();
  const volatile int* id = &node->id;
  if (published) ftgc::AtomicField<Node>().store(node);
  node = nullptr;
  const ftgc::Ref<T> successor = ftgc::make<T>();
  return read_in_dead<T>(id);
}

}  // namespace

int main(int count, char** words) {
  const std::string_view scene = count == 2 ? words[1] : "";
  ftgc::Runtime runtime({.report_leaks = false});
  const ftgc::Attach attach(runtime);
  if (scene == "crash") crash();
  if (scene == "uses-after-death") {
    return read_after_death<Node>(false) + read_after_death<Wide>(false) +
           read_after_death<Special>(true);
  }
  be_correct(runtime);
  return scene == "correct" ? 0 : 2;
}
