// A workload must notice a memory manager that is fast because it is wrong.
#include <gtest/gtest.h>

#include <stdexcept>

#include "workloads/ftgc_system.h"
#include "workloads/full_collection.h"
#include "workloads/live_graph.h"
#include "workloads/objects.h"
#include "workloads/rings.h"
#include "workloads/serve.h"
#include "workloads/splay.h"

namespace ftgc::workloads {
namespace {

class SelfCheck : public testing::Test {
 protected:
  ~SelfCheck() override {
    Ftgc::runtime().set_debug({});
    Ftgc::runtime().take_garbage();
  }

  static void keep_garbage() { Ftgc::runtime().set_debug({.save_all = true}); }

  // As a collector that took it for garbage would.
  template <class T>
  static void clear_a_live_edge() {
    for (const Ref<Object>& object : Ftgc::runtime().objects()) {
      if (T* node = exact_cast<T>(object.get()); node != nullptr && node->left) {
        node->left = nullptr;
        return;
      }
    }
    FAIL() << "there is no edge to clear";
  }

 private:
  Ftgc::Session session_{{.automatic = false}};
};

TEST_F(SelfCheck, ServeCountsEveryRequestOfEveryThread) {
  const Served served = serve<Ftgc>(Aging<Ftgc>(1000), {.threads = 3, .requests = 20});
  EXPECT_EQ(served.stalls.count(), 60U);
  EXPECT_EQ(served.nodes, 6000U);
  EXPECT_EQ(served.live.objects, 1000U);
}

TEST_F(SelfCheck, ServeSeesGarbageThatSurvives) {
  keep_garbage();
  EXPECT_THROW(serve<Ftgc>(Churn<Ftgc>(), {.requests = 1}), WrongResult);
}

TEST_F(SelfCheck, ServePassesOnAThreadsException) {
  struct Failing : Churn<Ftgc> {
    static void prepare(unsigned thread, unsigned /*threads*/) {
      if (thread == 1) throw std::length_error("one thread fails");
    }
  };
  EXPECT_THROW(serve<Ftgc>(Failing(), {.threads = 3}), std::length_error);
}

TEST_F(SelfCheck, GarbageCollectionSeesGarbageThatSurvives) {
  EXPECT_NO_THROW(time_garbage_collection<Ftgc>(100));
  keep_garbage();
  EXPECT_THROW(time_garbage_collection<Ftgc>(100), WrongResult);
}

TEST_F(SelfCheck, LiveGraphSeesAClearedEdge) {
  const LiveGraph<Ftgc> graph(100);
  EXPECT_NO_THROW(graph.verify());
  clear_a_live_edge<Node<Ftgc>>();
  EXPECT_THROW(graph.verify(), WrongResult);
}

TEST_F(SelfCheck, AgingSeesAClearedEdge) {
  Aging<Ftgc> aging(100);
  aging.prepare(0, 1);
  EXPECT_NO_THROW(aging.verify());
  clear_a_live_edge<Node<Ftgc>>();
  EXPECT_THROW(aging.verify(), WrongResult);
}

TEST_F(SelfCheck, ObjectsSeesAnyEdgeThatIsCleared) {
  using Service = Objects<Ftgc>;
  Service objects(1);
  objects.prepare(0, 1);
  objects.request();
  Ftgc::collect();
  EXPECT_NO_THROW(objects.verify());
  std::size_t cleared = 0;
  for (const Ref<Object>& object : Ftgc::runtime().objects()) {
    auto* instance = exact_cast<Service::Instance>(object);
    if (instance == nullptr) continue;
    for (Service::Property& property : instance->properties) {
      const Service::Property whole = property;
      property.value.reset();
      EXPECT_THROW(objects.verify(), WrongResult);
      property = {nullptr, whole.value};
      EXPECT_THROW(objects.verify(), WrongResult);
      property = whole;
      ++cleared;
    }
  }
  EXPECT_EQ(cleared, Service::kProperties);
}

TEST_F(SelfCheck, SplaySeesAClearedEdge) {
  using T = SplayNodeWithParent<Ftgc>;
  Splay<Ftgc, T> splay(2000);
  splay.prepare(0, 1);
  for (int request = 0; request < 100; ++request) splay.request();
  Ftgc::collect();
  EXPECT_NO_THROW(splay.verify());
  clear_a_live_edge<T>();
  EXPECT_THROW(splay.verify(), WrongResult);
}

}  // namespace
}  // namespace ftgc::workloads
