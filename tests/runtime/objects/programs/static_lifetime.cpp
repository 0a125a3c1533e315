// A host whose runtime and handles have static lifetimes, and which exits with a thread running.
#include <ftgc/ftgc.h>

#include <atomic>
#include <cstdlib>
#include <thread>

namespace {

std::atomic<int> alive;

struct Node : ftgc::Object {
  Node() noexcept { ++alive; }
  ~Node() { --alive; }
  ftgc::Field<Node> next;
  using Edges = ftgc::Edges<&Node::next>;
};

// Statics end in the reverse of this order, so the verdict comes last.
struct Verdict {
  ~Verdict() { std::_Exit(alive == 0 ? EXIT_SUCCESS : EXIT_FAILURE); }
} verdict;
ftgc::Ref<Node> outlives_the_runtime;
ftgc::Root<Node> root_outlives_the_runtime;
ftgc::WeakRef<Node> weak_outlives_the_runtime;
ftgc::Runtime runtime({.mode = ftgc::Mode::concurrent, .report_leaks = false});
ftgc::Attach attach(runtime);
ftgc::Ref<Node> made_before_main = ftgc::make<Node>();

}  // namespace

int main() {
  outlives_the_runtime = ftgc::make<Node>();
  outlives_the_runtime->next = made_before_main;
  root_outlives_the_runtime = ftgc::make<Node>();
  weak_outlives_the_runtime = outlives_the_runtime;

  const ftgc::Ref<Node> garbage = ftgc::make<Node>();
  garbage->next = garbage;

  static std::atomic<bool> attached;
  std::thread([] {
    const ftgc::Attach for_ever(runtime);
    attached = true;
    for (;; std::this_thread::yield()) ftgc::safepoint();
  }).detach();
  while (!attached) std::this_thread::yield();
  return EXIT_FAILURE;  // unless the verdict says otherwise
}
