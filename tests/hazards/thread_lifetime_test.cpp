// Threads that end before their objects do.
#include <dlfcn.h>
#include <pthread.h>

#include <array>
#include <cstring>
#include <set>
#include <vector>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/probes.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(ThreadLifetime);

// Builds a T that is never destroyed, as when C code leaves a thread by longjmp.
template <class T, class... Args>
void begin_and_never_end(Args&... args) {
  alignas(T) static thread_local std::array<std::byte, sizeof(T)> storage;
  ::new (storage.data()) T(args...);
}

testing::AssertionResult lists_each_once(const Runtime& runtime, std::size_t expected) {
  const std::vector<Ref<Object>> listed = runtime.objects();
  std::set<const Object*> distinct;
  for (const Ref<Object>& object : listed) distinct.insert(object.get());
  if (listed.size() == expected && distinct.size() == expected) return testing::AssertionSuccess();
  return testing::AssertionFailure() << listed.size() << " listed, " << distinct.size()
                                     << " distinct, " << expected << " expected";
}

TEST_P(ThreadLifetime, ObjectsOfAnExitedThreadAreWalkedOnceAndCollected) {
  constexpr std::array<std::size_t, 5> kSizes{100, 200'000, 3 << 20, 20 << 20, 100 << 20};
  std::vector<Ref<Node>> kept;
  std::size_t expected = 0;
  // Each thread may adopt the pages of the one before it.
  for (int round = 0; round < 3; ++round) {
    on_threads(1, [&](int) {
      kept.push_back(make_ring(1000));
      make_chain(1000);  // leaves free blocks among the live ones
      for (const std::size_t size : kSizes) kept.emplace_back(looped(make_blob(size)));
    });
    expected += 1000 + kSizes.size();
    EXPECT_TRUE(lists_each_once(runtime(), expected));
    EXPECT_EQ(runtime().collect().collected, 0U);
  }
  kept.clear();
  EXPECT_EQ(runtime().collect().collected, expected);
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_LT(runtime().stats().heap_bytes, std::size_t{1} << 20U);
}

TEST_P(ThreadLifetime, YoungGarbageOfAnExitedThreadIsCollected) {
  on_threads(3, [](int) { drop_rings(10); });
  EXPECT_EQ(runtime().collect(0).collected, 60U);
}

TEST_P(ThreadLifetime, AThreadThatExitsAttachedIsCleanedUp) {
  Ref<Leaf> leaf;
  Thread([&] {
    begin_and_never_end<Attach>(runtime());
    leaf = make<Leaf>();
    make_ring(4);
  }).join();
  leaf = nullptr;
  EXPECT_EQ(Counted::alive(), 4);
  EXPECT_EQ(runtime().collect().collected, 4U);
}

TEST_P(ThreadLifetime, AThreadThatExitsInsideItsScopesLeavesNoneToTheNext) {
  Thread([&] {
    begin_and_never_end<Attach>(runtime());
    begin_and_never_end<NoCollect>();
    make_ring(4);
    begin_and_never_end<Detach>();
  }).join();
  on_threads(1, [&](int) { EXPECT_EQ(runtime().collect().collected, 4U); });
}

TEST_P(ThreadLifetime, ThreadLocalHandlesDieWhetherMadeBeforeOrAfterTheAttach) {
  Thread([&] {
    static thread_local Ref<Node> before;
    static thread_local const Attach attach(runtime());
    static thread_local Ref<Node> after;
    before = make_chain(3);
    after = make_chain(3);
  }).join();
  safepoint();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ThreadLifetime, AKeyDestructorMayAttachAfterTheThreadHasBeenCleanedUp) {
  pthread_key_t key{};
  const auto last_words = [](void* alive) {
    const Attach attach(*static_cast<Runtime*>(alive));
    make_ring(2);
  };
  ASSERT_EQ(pthread_key_create(&key, last_words), 0);
  on_threads(2, [&](int) {
    make_ring(3);
    pthread_setspecific(key, &runtime());
  });
  pthread_key_delete(key);
  EXPECT_EQ(runtime().collect().collected, 10U);
}

TEST_P(ThreadLifetime, ObjectsMadeAsAThreadEndsArePackedLikeAnyOthers) {
  struct LastWords {
    Runtime& runtime;
    ~LastWords() {
      const Attach attach(runtime);
      std::set<std::uintptr_t> pages;
      for (Ref<Node> node = make_chain(1000), head = node; node; node = node->left) {
        pages.insert(reinterpret_cast<std::uintptr_t>(node.get()) / 4096);
      }
      EXPECT_LT(pages.size(), 500U);
    }
  };
  Thread([&] {
    static thread_local const LastWords last_words{runtime()};
    const Attach attach(runtime());
  }).join();
}

TEST_P(ThreadLifetime, TheHeapMayBeVerifiedWhileThreadsEnd) {
  restart(quick_turns());
  const Repeater churn(runtime(), [&] { Thread(runtime(), [] { make<Node>(); }).join(); });
  poll_until([&] {
    EXPECT_TRUE(is_sound(runtime()));
    return churn.steps() > 20;
  });
}

TEST_P(ThreadLifetime, CountsStayRightWhenNewThreadsReuseADeadOnesIdAndStack) {
  restart(quick_turns());
  std::vector<Ref<Leaf>> orphans;
  const auto copy_each = [&] {
    for (int i = 0; i < 200; ++i) EXPECT_EQ(std::vector(orphans).size(), orphans.size());
  };
  // The C library gives a new thread the stack, and so the id, of the last that was joined.
  std::set<std::thread::id> ids;
  constexpr std::size_t kThreads = 8;
  for (std::size_t i = 0; i < kThreads; ++i) {
    Ref<Leaf> made;
    Thread heir(runtime(), [&] {
      ids.insert(std::this_thread::get_id());
      copy_each();
      made = make<Leaf>();
    });
    copy_each();
    heir.join();
    orphans.push_back(std::move(made));
  }
  EXPECT_LT(ids.size(), kThreads);
  for (const Ref<Leaf>& orphan : orphans) EXPECT_EQ(ref_count(*orphan), 1U);
  orphans.clear();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(ThreadLifetime, TheHostsOwnMimallocBlocksAreNeverReadAsObjects) {
  void* library = dlopen(HOSTS_MIMALLOC, RTLD_NOW | RTLD_LOCAL);
  ASSERT_NE(library, nullptr);
  const auto host_malloc = reinterpret_cast<void* (*)(std::size_t)>(dlsym(library, "mi_malloc"));
  const auto host_free = reinterpret_cast<void (*)(void*)>(dlsym(library, "mi_free"));

  // Each of the host's blocks is the image of a tracked object that is garbage.
  std::array<std::byte, sizeof(Node)> image{};
  std::memcpy(image.data(), static_cast<const void*>(make_ring(1).get()), image.size());
  std::vector<void*> blocks;
  const auto forge = [&] {
    for (int i = 0; i < 5000; ++i) {
      blocks.push_back(std::memcpy(host_malloc(image.size()), image.data(), image.size()));
    }
  };
  Thread(forge).join();
  on_threads(1, [&](int) { drop_rings(2000), forge(); });
  on_threads(1, [&](int) { drop_rings(2000); });
  forge();

  EXPECT_TRUE(lists_each_once(runtime(), 8001));
  EXPECT_TRUE(is_sound(runtime()));
  EXPECT_EQ(runtime().collect().collected, 8001U);
  for (void* block : blocks) {
    ASSERT_EQ(std::memcmp(block, image.data(), image.size()), 0);
    host_free(block);
  }
  dlclose(library);
}

TEST_P(ThreadLifetime, TheThreadThatStartedTheRuntimeMayEnd) {
  stop();
  std::optional<Runtime> started;
  Ref<Node> ring;
  Thread([&] {
    const Attach attach(started.emplace(Options{.mode = GetParam(), .read_environment = false}));
    ring = make_ring(3);
  }).join();
  if (!started) FAIL() << "the thread started no runtime";
  Thread(*started, [&] {
    ring = nullptr;
    EXPECT_EQ(started->collect().collected, 3U);
    make_ring(3);
  }).join();
  Thread([&] { started.reset(); }).join();
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
