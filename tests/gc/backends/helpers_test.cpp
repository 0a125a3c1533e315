// Threads that test and destroy their own young garbage in another's collection.
#include <pthread.h>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <cstdlib>
#include <optional>
#include <stdexcept>
#include <string>
#include <thread>
#include <vector>

#include "gc/reclaim/collection_lock.h"
#include "tests/gc/backends/shared_collection.h"
#include "tests/hazards/process.h"
#include "tests/support/fiber.h"
#include "tests/support/internals.h"

namespace ftgc::test {
namespace {

using ThreadId = std::thread::id;

class Helpers : public ParallelFixture {};
INSTANTIATE_TEST_SUITE_P(, Helpers, testing::Values(Mode::concurrent), mode_name);

// A dead cycle, whose destruction calls `action`. A custom-traced one is held while it is cleared.
void drop_cycle(std::function<void()> action, bool custom_traced = false) {
  const Ref<Dying> node = make<Dying>(std::move(action));
  if (!custom_traced) {
    node->other = node;
    return;
  }
  const Ref<Bag> bag = make<Bag>();
  bag->items.emplace_back(node);
  node->other = bag;
}

std::function<void()> note_thread(ThreadId& id) {
  return [&id] { id = std::this_thread::get_id(); };
}

// Keeps a helper in a destructor.
struct Holdup {
  Part part(bool custom_traced = false) {
    return {[this, custom_traced] { drop_cycle([this] { hold(); }, custom_traced); }};
  }
  void hold() {
    entered.arrive();
    released.wait();
    has_ended = true;
  }
  Gate entered;
  Gate released;
  std::atomic<bool> has_ended = false;
};

// Returns once another thread has the collection lock.
void await_collector() {
  poll_until([] { return detail::CollectionLock::await_end({}); });
}

TEST_P(Helpers, TestSideBySideAndDestroyTheirOwnGarbage) {
  for (const bool custom_traced : {false, true}) {
    restart(for_collections());
    std::array<ThreadId, 3> destroyers;
    std::array<Ref<Node>, 3> alive;
    std::vector<Part> parts;
    parts.reserve(alive.size());
    for (std::size_t i = 0; i < alive.size(); ++i) {
      parts.push_back({[&, i] {
        drop_rings(10, 5);
        alive.at(i) = make_ring(7);
        drop_cycle(note_thread(destroyers.at(i)), custom_traced);
      }});
    }
    SharedCollection collection(runtime(), parts);
    collection.lead();
    collection.join();
    for (std::size_t i = 0; i < alive.size(); ++i) {
      EXPECT_TRUE(collection.has_tested(i));
      EXPECT_EQ(destroyers.at(i), collection.id_of(i));
      EXPECT_EQ(length_of(alive.at(i)), 7U);
    }
    EXPECT_EQ(Counted::alive(), 21);
    const Stats stats = runtime().stats();
    EXPECT_EQ(stats.pauses, 2U) << "the other was SharedCollection's check of the heap";
    EXPECT_EQ(stats.generations[0].examined - stats.collected, 21U + 4) << "and four witnesses";
    alive = {};
    EXPECT_TRUE(collects_everything(runtime()));
  }
}

TEST_P(Helpers, AreNotAskedOfAHostWithOneWorker) {
  Options options = for_collections();
  options.workers = 1;
  restart(options);
  ThreadId destroyer;
  SharedCollection collection(runtime(), {{[&] { drop_cycle(note_thread(destroyer)); }}});
  collection.lead();
  EXPECT_FALSE(collection.has_tested(0));
  EXPECT_EQ(destroyer, std::this_thread::get_id());
}

TEST_P(Helpers, LeaveTheirObjectsToOthersWhereTheyMayRunNoCollection) {
  const Ref<Leaf> guarded = make<Leaf>();
  const std::array<std::function<void()>, 5> answers{
      [] { const Detach asleep; },
      [] {
        const NoCollect no_collect;
        safepoint();
      },
      [&] {
        const CriticalSection section(*guarded);
        safepoint();
      },
      [] { OnceFlag().call([] { safepoint(); }); },
      [&] {
        runtime().disable();
        safepoint();
      },
  };
  for (const std::function<void()>& answer : answers) {
    restart(for_collections());
    ThreadId destroyer;
    const bool detaches = &answer == &answers.front();
    SharedCollection collection(runtime(),
                                {{[&] { drop_cycle(note_thread(destroyer)); }, answer, detaches}});
    collection.lead();
    EXPECT_FALSE(collection.has_tested(0));
    EXPECT_EQ(destroyer, std::this_thread::get_id());
  }
}

TEST_P(Helpers, KeepWhatOnlyAnothersLiveObjectHolds) {
  Ref<Node> holder;
  SharedCollection collection(
      runtime(), {{[&] { holder = make<Node>(); }}, {[&] { holder->left = make_ring(5); }}});
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0) && collection.has_tested(1));
  EXPECT_EQ(length_of(holder->left), 5U);
  EXPECT_EQ(Counted::alive(), 6);
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(Helpers, LeaveACycleAcrossThreadsToLaterAutomaticCollections) {
  Ref<Node> first;
  SharedCollection collection(runtime(), {{[&] { first = make<Node>(); }}, {[&] {
                                            first->left = make<Node>();
                                            first->left->left = first;
                                          }}});
  first = nullptr;
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0) && collection.has_tested(1));
  EXPECT_TRUE(is_sound(runtime()));
  litter_until([] { return Counted::alive() == 0; });
  EXPECT_EQ(runtime().stats().generations[2].collections, 0U);
}

TEST_P(Helpers, AreNotNeededForACycleAcrossThreadsThatHaveGone) {
  {
    const Ref<Node> first = make<Node>();
    Ref<Node> last = first;
    for (int i = 0; i < 3; ++i) on_threads(1, [&](int) { last = make_chain(5, last); });
    first->left = last;
  }
  runtime().enable();
  litter_until_collection(runtime());
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, LeaveFinalizersAndCallbacksToTheLeaderInTheirOrder) {
  std::vector<std::string> calls;
  const auto note = [&, leader = std::this_thread::get_id()](const char* call) {
    EXPECT_EQ(std::this_thread::get_id(), leader) << call;
    calls.emplace_back(call);
  };
  WeakRef<Node> weak;
  SharedCollection collection(runtime(), {{[&] {
                                const Ref<Node> node =
                                    looped(make<Finalizing>([&](Finalizing& self) {
                                      EXPECT_TRUE(self.left && self.other);
                                      EXPECT_FALSE(weak.lock());
                                      note("finalizer");
                                    }));
                                node->left = make<Dying>([&] { note("destructor"); });
                                weak = {node, [&] { note("callback"); }};
                              }}});
  collection.lead();
  EXPECT_TRUE(collection.has_tested(0));
  EXPECT_EQ(calls, (std::vector<std::string>{"callback", "finalizer", "destructor"}));
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, FindGarbageThatAFinalizerMayResurrectWhileOthersDestroyTheirs) {
  Ref<Node> saved;
  WeakRef<Node> weak;
  int finalized = 0;
  ThreadId destroyer;
  const Part resurrecting{[&] {
    const Ref<Node> node = make<Finalizing>([&](Finalizing& self) {
      ++finalized;
      saved = Ref<Node>(&self);
    });
    node->left = make_chain(4, node);
    weak = node;
  }};
  SharedCollection collection(runtime(),
                              {resurrecting, {[&] { drop_cycle(note_thread(destroyer)); }}});
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0));
  EXPECT_EQ(destroyer, collection.id_of(1));
  EXPECT_EQ(length_of(saved), 5U);
  EXPECT_TRUE(weak.expired());
  saved = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
  EXPECT_EQ(finalized, 1);
}

TEST_P(Helpers, LeaveFinalizersToAFinalizerThread) {
  ThreadId finalizer;
  std::optional<FinalizerThread> chosen;
  Gate led;
  const auto prepare = [&] {
    chosen.emplace(runtime());
    looped(make<Finalizing>([&](Finalizing&) { finalizer = std::this_thread::get_id(); }));
  };
  const auto answer = [&] {
    safepoint();
    led.wait();
    EXPECT_EQ(chosen->run(), 1U);
    chosen.reset();
  };
  SharedCollection collection(runtime(), {{prepare, answer}});
  collection.lead();
  EXPECT_EQ(finalizer, ThreadId());
  led.arrive();
  collection.join();
  EXPECT_EQ(finalizer, collection.id_of(0));
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Helpers, LeaveACycleWithALegacyFinalizerInTheGarbageList) {
  struct Legacy : Node {
    void legacy_finalize() {}
  };
  SharedCollection collection(runtime(), {{[] { looped(make<Legacy>()); }}});
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0));
  const std::vector<Ref<Object>> kept = runtime().take_garbage();
  ASSERT_EQ(kept.size(), 1U);
  static_ref_cast<Legacy>(kept.front())->other = nullptr;
}

TEST_P(Helpers, FindTuplesToUntrackAsTheLeaderDoes) {
  Ref<Tuple> helpers;
  SharedCollection collection(runtime(), {{[&] { helpers = Tuple::of(make<Leaf>()); }}});
  const Ref<Tuple> leaders = Tuple::of(make<Leaf>());
  ASSERT_TRUE(is_tracked(*helpers) && is_tracked(*leaders));
  collection.lead();
  EXPECT_TRUE(collection.has_tested(0));
  EXPECT_FALSE(is_tracked(*helpers));
  EXPECT_FALSE(is_tracked(*leaders));
}

TEST_P(Helpers, FreeNothingIfOnesTraverseThrows) {
  struct Faulty : Object {
    static void traverse(Visitor& /*visit*/) { throw std::runtime_error("faulty"); }
  };
  Ref<Faulty> faulty;
  SharedCollection collection(runtime(),
                              {{[&] { faulty = make<Faulty>(); }}, {[] { make_ring(3); }}});
  make_ring(4);
  collection.lead();
  collection.join();
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::bad_traverse), "faulty"));
  EXPECT_EQ(Counted::alive(), 7);
  faulty = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(Helpers, MayMakeObjectsButNotCollectInADestructor) {
  Ref<Node> made;
  CollectResult result;
  const auto destructor = [&] {
    made = make_ring(2);
    result = runtime().collect();
  };
  SharedCollection collection(runtime(), {{[&] { drop_cycle(destructor); }}});
  collection.lead();
  collection.join();
  EXPECT_EQ(result.status, CollectResult::Status::skipped);
  EXPECT_EQ(length_of(made), 2U);
}

TEST_P(Helpers, GiveNoOtherThreadARefToTheirGarbage) {
  for (const bool custom_traced : {false, true}) {
    restart(for_collections());
    std::array<Node*, 2> undestroyed{};
    Holdup holdup;
    const auto prepare = [&] {
      for (Node*& node : undestroyed) {
        node = looped(make<Dying>([&] {
                 node = nullptr;
                 if (!holdup.has_ended) holdup.hold();
               })).get();
      }
      if (custom_traced) drop_cycle([] {}, true);
    };
    SharedCollection collection(runtime(), {{prepare}});
    // The leader has the collection lock here, and holds garbage of its own.
    const auto take_the_other = [&] {
      holdup.entered.wait();
      Node* other = undestroyed[0] != nullptr ? undestroyed[0] : undestroyed[1];
      EXPECT_TRUE(mentions(error_from([&] { const Ref<Node> taken(other); }), "garbage"));
      holdup.released.arrive();
    };
    drop_cycle(take_the_other, true);
    collection.lead();
    collection.join();
    EXPECT_EQ(Counted::alive(), 0);
  }
}

TEST_P(Helpers, InADestructorHoldUpNoAutomaticCollectionOrInspection) {
  Holdup holdup;
  SharedCollection collection(runtime(), {holdup.part(/*custom_traced=*/true)});
  collection.lead();
  holdup.entered.wait();
  bool has_died = false;
  drop_cycle([&] { has_died = true; });
  litter_until([&] { return has_died; });
  EXPECT_TRUE(is_sound(runtime()));
  runtime().freeze();
  runtime().unfreeze();
  holdup.released.arrive();
  collection.join();
  EXPECT_EQ(Counted::alive(), 0);
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(Helpers, InADestructorAreAwaitedByCollect) {
  Holdup holdup;
  SharedCollection collection(runtime(), {holdup.part()});
  collection.lead();
  holdup.entered.wait();
  runtime().disable();
  const Thread releaser(runtime(), [&] {
    await_collector();
    holdup.released.arrive();
  });
  EXPECT_EQ(runtime().collect().status, CollectResult::Status::done);
  EXPECT_TRUE(holdup.has_ended);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, InADestructorAreAwaitedByTheShutdown) {
  Holdup holdup;
  const auto destructor = [&] {
    holdup.hold();
    make_ring(3);
  };
  SharedCollection collection(runtime(), {{[&] { drop_cycle(destructor); }}});
  collection.lead();
  holdup.entered.wait();
  const Thread releaser([&] {
    await_collector();
    holdup.released.arrive();
  });
  stop();
  EXPECT_TRUE(holdup.has_ended);
  EXPECT_EQ(Counted::alive(), 0);
}

// A dead cycle whose destructor makes another instance of its dead type.
void drop_mortal_type(Ref<Dying>& heir, Ref<Node> held = nullptr) {
  const auto type = make<Type<Dying>>("mortal");
  const auto destructor = [&heir, dying = type.get()] {
    EXPECT_EQ(error_from([&] { heir = dying->make([] {}); }), "no error");
  };
  looped(type->make(destructor))->left = std::move(held);
}

TEST_P(Helpers, FindDeadTypesOfWhichADestructorMayMakeAnInstance) {
  Ref<Dying> heir;
  SharedCollection collection(runtime(), {{[&] { drop_mortal_type(heir); }}});
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0));
  ASSERT_TRUE(heir);
  EXPECT_EQ(type_name(*heir), "mortal");
}

// Its destruction takes several slices.
Ref<Node> make_long_old_chain(Runtime& runtime) {
  Ref<Node> chain = make_chain(3 * detail::pacer::kObjectsInLongSlice / 2);
  runtime.collect();
  return chain;
}

TEST_P(Helpers, InADestructorDoNotKeepAPostponedSweepFromSavingAType) {
  Ref<Node> chain = make_long_old_chain(runtime());
  Ref<Dying> heir;
  Holdup holdup;
  SharedCollection collection(runtime(), {holdup.part(/*custom_traced=*/true)});
  drop_mortal_type(heir, std::move(chain));
  collection.lead();
  holdup.entered.wait();
  EXPECT_FALSE(heir) << "it was not postponed";
  on_threads(
      1, [](int) { litter_until([] { return !detail::collector().backend().has_postponed(); }); });
  EXPECT_TRUE(heir);
  holdup.released.arrive();
}

TEST_P(Helpers, DestroyNoHolderOfAWeakReferenceWhileItsCallbackRuns) {
  bool holder_has_died = false;
  Ref<Node> holder = make<Dying>([&] { holder_has_died = true; });
  struct Watcher : Leaf {
    WeakRef<Node> weak;
  };
  Ref<Watcher> watcher = make<Watcher>();
  holder->other = watcher;
  runtime().collect();
  SharedCollection collection(runtime(),
                              {{[&] { looped(make<Node>())->left = std::move(holder); }}});
  int calls = 0;
  watcher->weak = {make_ring(2), [&] {
                     collection.await_answers();
                     EXPECT_FALSE(holder_has_died);
                     ++calls;
                   }};
  watcher = nullptr;
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0));
  EXPECT_EQ(calls, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, WakeTheBackgroundThreadForWhatTheyLeave) {
  for (const bool drops_later : {false, true}) {
    restart(for_collections(/*background_thread=*/true));
    Ref<Node> chain = make_long_old_chain(runtime());
    Holdup holdup;
    const auto prepare = [&] {
      const Ref<Node> cycle = looped(make<Dying>([&] {
        holdup.hold();
        drop_later(std::move(chain));
      }));
      if (!drops_later) cycle->left = std::move(chain);
    };
    SharedCollection collection(runtime(), {{prepare}});
    collection.lead();
    const Detach idle;
    holdup.released.arrive();
    collection.join();
    while (Counted::alive() != 0) std::this_thread::yield();
    EXPECT_EQ(runtime().stats().scans, 0U);
  }
}

TEST_P(Helpers, ThatParkAFiberInADestructorAreReported) {
  Gate led;
  const auto answer = [&] {
    Fiber parked([] { safepoint(); });
    parked.resume();
    led.wait();
    EXPECT_EQ(runtime().collect().status, CollectResult::Status::skipped);
    const ExternalBytes growth(std::size_t{64} << 20U);
    make<Node>();
    parked.finish();
  };
  SharedCollection collection(runtime(), {{[] { drop_cycle(Fiber::park); }, answer}});
  collection.lead();
  const Detach idle;
  led.arrive();
  collection.join();
  EXPECT_TRUE(mentions(text_of(take_diagnostics(), Diagnostic::Kind::stalled), "parked its fiber"));
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, AreNotCancelledInATraverse) {
  struct Testing : Object {
    static void traverse(Visitor& /*visit*/) { pthread_testcancel(); }
  };
  Ref<Testing> object;
  bool has_answered = false;
  const auto answer = [&] {
    pthread_cancel(pthread_self());
    safepoint();
    has_answered = true;
    pthread_setcancelstate(PTHREAD_CANCEL_DISABLE, nullptr);
  };
  SharedCollection collection(runtime(), {{[&] { object = make<Testing>(); }, answer}});
  collection.lead();
  collection.join();
  EXPECT_TRUE(collection.has_tested(0));
  EXPECT_TRUE(has_answered);
}

void expect_success_of(pid_t child) {
  ASSERT_GT(child, 0);
  const Detach waiting;
  int status = -1;
  ASSERT_EQ(waitpid(child, &status, 0), child);
  EXPECT_EQ(status, 0);
}

[[noreturn]] void collect_in_child(Runtime& runtime) {
  alarm(300);  // a child that hangs must not outlive the tests
  runtime.collect();
  const long lost = Counted::alive();
  make_ring(5);
  litter_until([&] { return Counted::alive() == lost; });
  EXPECT_EQ(runtime.collect().status, CollectResult::Status::done);
  EXPECT_TRUE(is_sound(runtime));
  std::_Exit(testing::Test::HasFailure() ? 1 : 0);
}

TEST_P(Helpers, InADestructorAreNotAwaitedInTheChildOfAFork) {
  Holdup holdup;
  SharedCollection collection(runtime(), {holdup.part(/*custom_traced=*/true)});
  collection.lead();
  holdup.entered.wait();
  const pid_t child = fork();
  if (child == 0) collect_in_child(runtime());
  expect_success_of(child);
  holdup.released.arrive();
  collection.join();
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Helpers, MayForkInADestructorWhileTheLeaderIsInOne) {
  Holdup leader;
  pid_t child = -1;
  const auto destructor = [&] {
    leader.entered.wait();
    child = fork();
  };
  const auto answer = [&] {
    safepoint();
    if (child == 0) collect_in_child(runtime());
    expect_success_of(child);
    leader.released.arrive();
  };
  SharedCollection collection(runtime(), {{[&] { drop_cycle(destructor); }, answer}});
  leader.part().prepare();
  collection.lead();
  collection.join();
  EXPECT_EQ(Counted::alive(), 0);
}

class HelpersDeathTest : public Helpers {
 protected:
  static void leave() { std::exit(3); }  // NOLINT(concurrency-mt-unsafe)
  // As a thread does that calls `collect` while the process exits.
  static void take_collection_lock() {
    const InRuntime in_runtime;
    const detail::CollectionLock lock(in_runtime.self, detail::CollectionLock::kWait);
  }

  // In a new process, `host` must exit with 3, and print nothing. `last` follows the Runtime's end.
  void expect_exit(const std::function<void(Runtime&)>& host, void (*last)()) {
    stop();
    GTEST_FLAG_SET(death_test_style, running_threads().size() > 2 ? "threadsafe" : "fast");
    EXPECT_EXIT(play(host, last), testing::ExitedWithCode(3), "^$");
  }

 private:
  static void play(const std::function<void(Runtime&)>& host, void (*last)()) {
    alarm(300);
    // It spares the sanitizers their own work at exit.
    on_exit([](int status, void* /*unused*/) { syscall(SYS_exit_group, status); }, nullptr);
    std::atexit(last);
    static Runtime runtime(for_collections());
    const Attach attach(runtime);
    host(runtime);
  }
};
INSTANTIATE_TEST_SUITE_P(, HelpersDeathTest, testing::Values(Mode::concurrent), mode_name);

TEST_P(HelpersDeathTest, MayExitInADestructor) {
  const auto host = [](Runtime& runtime) {
    SharedCollection(runtime, {{[] { drop_cycle(leave); }}}).lead();
  };
  expect_exit(host, take_collection_lock);
}

TEST_P(HelpersDeathTest, MayExitAsAListenerHearsOfThePause) {
  struct Leaver : Listener {
    void on_thread_event(const ThreadEvent& /*event*/) override {
      if (gettid() != getpid()) leave();
    }
  };
  const auto host = [](Runtime& runtime) {
    runtime.add_listener(std::make_shared<Leaver>());
    SharedCollection(runtime, {{[] { make_ring(2); }}}).lead();
  };
  expect_exit(host, take_collection_lock);
}

TEST_P(HelpersDeathTest, InADestructorDoNotKeepTheLeaderFromExiting) {
  const auto host = [](Runtime& runtime) {
    Holdup holdup;
    SharedCollection collection(runtime, {holdup.part()});
    drop_cycle([&] {
      holdup.entered.wait();
      leave();
    });
    collection.lead();
  };
  expect_exit(host, [] {});
}

}  // namespace
}  // namespace ftgc::test
