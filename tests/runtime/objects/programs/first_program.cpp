// The shortest whole host. Its finalize is declared and never defined, which must link.
#include <ftgc/ftgc.h>
// clang-format off

struct Node : ftgc::Object {
  ftgc::Field<Node> left, right;
  using Edges = ftgc::Edges<&Node::left, &Node::right>;  // gives both traversal and clearing
};

struct Scope : ftgc::Object {  // a shape that a member list cannot describe
  std::vector<ftgc::Field<Node>> slots;
  void traverse(ftgc::Visitor& visit) { for (auto& slot : slots) visit(slot); }
  void finalize();  // optional: runs at most once, on intact objects, and may resurrect
};

int main() {
  ftgc::Runtime runtime({.mode = ftgc::Mode::stw});
  ftgc::Attach attach(runtime);            // this thread now takes part; nests; any thread
  ftgc::Ref<Node> a = ftgc::make<Node>();  // forwards constructor arguments
  a->left = a;
  ftgc::Ref<Node> b = a->left;
  ftgc::WeakRef<Node> weak(a);             // weak.lock() gives a Ref, empty once it is dead
  { ftgc::Root<Node> root(a); }            // a Ref that the collector knows of: marking starts there
  { ftgc::Detach blocking; }               // around I/O, joins and sleeps: no pause waits for it
  ftgc::safepoint();                       // in long loops that make nothing
  a = nullptr, b = nullptr;
  runtime.disable();                       // automatic collection; enable() turns it back on
  return runtime.collect().collected == 1 && runtime.stats().collections == 1 ? 0 : 1;
}
