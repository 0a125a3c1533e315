// With host_threads_only, a host that has one thread needs no lock in any mode.
#include <memory>
#include <thread>
#include <vector>

#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(HostThreadsOnly);
FTGC_SUITE_IN(HostThreadsOnlyScan, Mode::concurrent);

// Plain counts, so that TSan too would report a call from another thread.
struct Calls : Listener {
  void note() { ++(std::this_thread::get_id() == host ? here : elsewhere); }
  void on_start(const CollectionEvent& /*event*/) override { note(); }
  void on_thread_event(const ThreadEvent& event) override {
    note();
    if (event.kind == ThreadEvent::Kind::scan) ++slices_scanned_here;
  }

  const std::thread::id host = std::this_thread::get_id();
  long here = 0;
  long elsewhere = 0;
  long slices_scanned_here = 0;
};

TEST_P(HostThreadsOnly, NothingOfTheHostsRunsOnAnother) {
  restart({.thresholds = Thresholds{500, 2, 2}, .host_threads_only = true});
  const auto calls = std::make_shared<Calls>();
  runtime().add_listener(calls);
  const auto note = [&] { calls->note(); };
  std::vector<Ref<Node>> window(3000);
  std::vector<WeakRef<Node>> watches(4 * window.size());
  for (std::size_t round = 0; round < 60'000; ++round) {
    const Ref<Node> node = round % 3 == 0 ? make<Finalizing>([&](Finalizing&) { note(); })
                                          : Ref<Node>(make<Dying>(note));
    node->left = node;
    node->other = make<DyingLeaf>(note);
    if (round % 5 == 0) watches[round / 5] = WeakRef<Node>(node, note);
    if (round % 7 == 0) drop_later(make<DyingLeaf>(note));
    window[round % window.size()] = node;
  }
  EXPECT_EQ(calls->elsewhere, 0);
  EXPECT_GT(calls->here, 60'000);
  window.clear(), watches.clear();
  stop();
  EXPECT_EQ(calls->elsewhere, 0);
}

TEST_P(HostThreadsOnlyScan, GoesOnInTheBackgroundAndEndsAtSafepoints) {
  restart({.automatic = false, .host_threads_only = true});
  const auto calls = std::make_shared<Calls>();
  std::vector<Ref<Node>> rings(100'000);
  for (Ref<Node>& ring : rings) ring = make_ring(2);
  runtime().collect();
  rings.clear();
  runtime().collect_step();
  runtime().add_listener(calls);
  runtime().enable();
  poll_until([] { return Counted::alive() == 0; });
  EXPECT_EQ(calls->elsewhere, 0);
  EXPECT_EQ(calls->slices_scanned_here, 0);
}

}  // namespace
}  // namespace ftgc::test
