#include <sys/mman.h>

#include <list>
#include <map>
#include <memory>
#include <random>
#include <sstream>

#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(HiddenHandles);

constexpr Encoding kHighTag{.mask = std::uint64_t{0xffff} << 48U, .tag = std::uint64_t{1} << 48U};

struct Hoarder : Object {
  struct Private {
    std::array<std::size_t, 40> padding{};
    Ref<Node> node;
  };

  Field<Node> listed;
  Field<Node> unlisted;
  Ref<Node> member;
  TaggedRef<kHighTag> tagged;
  std::function<void()> callback;
  std::vector<Ref<Node>> vector;
  std::map<int, Ref<Node>> map;
  std::list<Ref<Node>> list;
  std::shared_ptr<Private> shared;
  Vector<Field<Node>> entries;
  WeakRef<Node> weak;
  using Edges = ftgc::Edges<&Hoarder::listed>;
};

template <class Member>
std::string named(const Hoarder& holder, const Member& member, const std::string& where) {
  const auto offset =
      reinterpret_cast<const char*>(&member) - reinterpret_cast<const char*>(&holder);
  std::ostringstream text;
  text << "Hoarder at " << static_cast<const void*>(&holder) << ", " << where << " offset ";
  // A std::map or a std::shared_ptr has its pointers further in.
  if (where != "in malloc memory reached from") text << offset << ".\n";
  return text.str();
}

TEST_P(HiddenHandles, TheHolderIsNamedWhereverItKeepsTheHandle) {
  const auto expect = [&](auto member, const std::string& where, auto hide) {
    const auto holder = make<Hoarder>();
    const auto node = make<Node>();
    hide((*holder).*member, node);
    EXPECT_TRUE(mentions(HeapSnapshot(runtime()).why_alive(*node),
                         named(*holder, (*holder).*member, where)));
  };
  const auto assign = [](auto& member, const Ref<Node>& node) { member = node; };
  const auto append = [](auto& container, const Ref<Node>& node) {
    container.resize(100);
    container.emplace_back(node);
  };
  const std::string in_malloc = "in malloc memory reached from";
  expect(&Hoarder::unlisted, "at", assign);
  expect(&Hoarder::member, "at", assign);
  expect(&Hoarder::tagged, "at", assign);
  expect(&Hoarder::entries, "in the container at", append);
  expect(&Hoarder::vector, in_malloc, append);
  expect(&Hoarder::list, in_malloc, append);
  expect(&Hoarder::callback, in_malloc,
         [](auto& callback, const Ref<Node>& node) { callback = [node] {}; });
  expect(&Hoarder::map, in_malloc, [](auto& map, const Ref<Node>& node) {
    for (int key = 0; key < 100; ++key) map[key] = key == 70 ? node : nullptr;
  });
  expect(&Hoarder::shared, in_malloc, [](auto& shared, const Ref<Node>& node) {
    (shared = std::make_shared<Hoarder::Private>())->node = node;
  });
}

struct Tidy : Object {
  Field<Node> listed;
  WeakRef<Node> weak;
  std::vector<Ref<Node>> emptied;
  using Edges = ftgc::Edges<&Tidy::listed>;
};

TEST_P(HiddenHandles, EdgesWeakReferencesAndErasedHandlesAreNotBlamed) {
  const auto node = make<Node>();
  const auto tidy = make<Tidy>();
  tidy->listed = node;
  tidy->weak = WeakRef<Node>(node);
  tidy->emptied.assign(10, node);
  tidy->emptied.clear();
  const auto bag = make<Bag>();
  bag->items.emplace_back(node);
  const auto list = make<List<Node>>();
  list->push(node);
  EXPECT_FALSE(mentions(HeapSnapshot(runtime()).why_alive(*node), "Likely holder"));
}

struct Lobby : Object {
  std::vector<std::function<void()>> observers;
};
struct Guest : Object {
  Field<Lobby> lobby{make<Lobby>()};
  using Edges = ftgc::Edges<&Guest::lobby>;
};

Lobby* leak_a_guest() {
  const auto guest = make<Guest>();
  guest->lobby->observers.emplace_back([guest] {});
  return guest->lobby.get();
}

void let_go(const std::vector<Lobby*>& lobbies) {
  for (Lobby* lobby : lobbies) Ref<Lobby>(lobby)->observers.clear();
}

TEST_P(HiddenHandles, LeakedObjectsAreToldFromThoseInUse) {
  // Not from malloc, where a stale word in some std::function could lead to them.
  std::array<Ref<Guest>, 3> in_use;
  std::ranges::generate(in_use, [] { return make<Guest>(); });
  std::vector<Lobby*> leaked(7);
  std::ranges::generate(leaked, leak_a_guest);
  EXPECT_EQ(runtime().collect().collected, 0U);

  const HeapSnapshot snapshot(runtime());
  const std::string type(type_name(*in_use[0]));
  const std::string text = snapshot.why_alive(type);
  EXPECT_TRUE(mentions(text, "Held this way: 7 of 10 objects"));
  EXPECT_TRUE(mentions(text, "Lobby at 0x"));
  EXPECT_TRUE(mentions(text, "in malloc memory reached from offset 32.\n"));
  EXPECT_TRUE(mentions(snapshot.why_alive(type, HeapSnapshot::Format::graphviz), "Likely holder"));
  EXPECT_EQ(runtime().collect().collected, 0U) << "a guess decides nothing";
  let_go(leaked);
}

TEST_P(HiddenHandles, TheLeakReportNamesTheHolder) {
  std::vector<Lobby*> leaked(7);
  std::ranges::generate(leaked, leak_a_guest);
  const std::string lobby(type_name(*leaked[0]));
  stop();
  const std::vector<Diagnostic> reports = take_diagnostics();
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_TRUE(mentions(reports[0].message, ". Likely holder of 7 "));
  EXPECT_TRUE(mentions(reports[0].message,
                       "Guest: " + lobby + ", in malloc memory reached from offset 32"));
  let_go(leaked);
}

struct Junk : Object {
  std::array<std::uintptr_t, 24> words{};
};

TEST_P(HiddenHandles, WildPointersAndBusyThreadsDoNoHarm) {
  constexpr std::size_t kPage = 64 << 10;
  void* pages =
      mmap(nullptr, 2 * kPage, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  ASSERT_NE(pages, MAP_FAILED);
  const auto edge = reinterpret_cast<std::uintptr_t>(pages) + kPage;
  ASSERT_EQ(mprotect(reinterpret_cast<void*>(edge), kPage, PROT_NONE), 0);
  // To glibc it would be the head of a chunk that runs into the forbidden page.
  *reinterpret_cast<std::uintptr_t*>(edge - 24) = (kPage + 32) | 2U;
  const auto address_of = [](const auto& owner) {
    return reinterpret_cast<std::uintptr_t>(owner.get());
  };
  const auto freed = address_of(std::make_unique<Hoarder::Private>());
  const auto dead = address_of(make<Node>());
  const auto live = std::make_unique<Hoarder::Private>();
  const std::array near{edge - 16,
                        edge,
                        freed,
                        dead,
                        address_of(live),
                        reinterpret_cast<std::uintptr_t>(&pages),
                        std::uintptr_t{0}};
  std::mt19937_64 random(1);
  std::vector<Ref<Junk>> junk(300);
  for (Ref<Junk>& object : junk) {
    object = make<Junk>();
    for (std::uintptr_t& word : object->words) {
      word = random() % 2 == 0 ? random() >> (random() % 24) & ~std::uintptr_t{15}
                               : near[random() % near.size()] + random() % 5 * 8 - 16;
    }
  }

  // It changes an object's malloc memory, and no pause stops it.
  const auto lobby = make<Lobby>();
  const std::jthread busy([&observers = lobby->observers](const std::stop_token& stop) {
    while (!stop.stop_requested()) {
      observers.assign(50, [text = std::string(100, 'x')] {});
      observers = {};
      observers.shrink_to_fit();
    }
  });
  for (int round = 0; round < 3; ++round) {
    EXPECT_TRUE(mentions(HeapSnapshot(runtime()).why_alive(type_name(*junk[0])), "of 300 objects"));
  }
  munmap(pages, 2 * kPage);
}

}  // namespace
}  // namespace ftgc::test
