// Writes the snapshots that check.mjs reads, into the current folder.
#include <ftgc/ftgc.h>

#include <cstdio>
#include <optional>

#include "tests/support/nodes.h"

int main(int count, char** arguments) {
  using ftgc::make;
  using ftgc::test::Bag;
  using ftgc::test::Leaf;
  using ftgc::test::Node;

  const std::optional<ftgc::Mode> mode = ftgc::parse_mode(count == 2 ? arguments[1] : "");
  if (!mode) {
    std::fputs("usage: sample-snapshots MODE\n", stderr);
    return 2;
  }
  ftgc::Runtime runtime({.mode = *mode, .automatic = false, .read_environment = false});
  const ftgc::Attach attach(runtime);
  ftgc::HeapSnapshot(runtime).write("empty.heapsnapshot");

  const ftgc::Root<Bag> cache(make<Bag>());
  for (int leaf = 0; leaf < 5000; ++leaf) cache->items.emplace_back(make<Leaf>());
  const ftgc::Ref<Node> odd = make<ftgc::Type<Node>>("\"],\\\n\xFF é😀")->make();
  ftgc::test::make_ring(3)->other = cache->items[0];  // garbage that points at a live object
  const ftgc::HeapSnapshot before(runtime);
  before.write("before.heapsnapshot");
  for (const ftgc::TypeCount& type : before.count_by_type()) {
    std::printf("%zu %zu\n", type.objects, type.bytes);
  }

  for (int leaf = 0; leaf < 7; ++leaf) cache->items.emplace_back(make<Leaf>());
  runtime.collect();
  ftgc::HeapSnapshot(runtime).write("after.heapsnapshot");
}
