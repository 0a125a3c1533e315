// Ref<T>(pointer), from constructors, from destructors and from other threads. It either gives a
// reference that holds, or throws.
#include <stdexcept>
#include <vector>

#include "tests/hosts/support.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(RawPointers);

struct Eager : Node {
  explicit Eager(const std::function<void(Ref<Node>)>& share) { share(Ref<Node>(this)); }
};

Ref<Node> ref_unless_refused(Node* pointer) {
  try {
    return Ref<Node>(pointer);
  } catch (const Error&) {
    return nullptr;
  }
}

TEST_P(RawPointers, AConstructorMayShareItsObjectWithAThreadThatCollects) {
  Ref<Node> kept;
  const Ref<Eager> eager = make<Eager>([&](Ref<Node> self) {
    on_threads(1, [&](int) {
      kept = self;
      looped(make<Node>())->left = std::move(self);
      EXPECT_EQ(collect().collected, 1U);
    });
  });
  kept = nullptr;
  safepoint();
  EXPECT_EQ(ref_count(*eager), 1U);
  EXPECT_TRUE(is_tracked(*eager));
  EXPECT_TRUE(is_sound(runtime()));
}

TEST_P(RawPointers, WhatAConstructorSharedBeforeItThrewMayBeDroppedLater) {
  const std::size_t before = runtime().stats().heap_bytes;
  Ref<Node> kept, holder = looped(make<Node>());
  WeakRef<Node> weak;
  const auto share_and_throw = [&](const Ref<Node>& self) {
    weak = self;
    holder->left = self;
    Thread([&] { kept = self; }).join();
    throw std::runtime_error("refused");
  };
  EXPECT_THROW(make<Eager>(share_and_throw), std::runtime_error);
  EXPECT_EQ(Counted::alive(), 1);
  EXPECT_TRUE(weak.expired());
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_TRUE(is_sound(runtime()));
  holder = nullptr;
  weak = nullptr;
  EXPECT_EQ(collect().collected, 1U);
  Thread([&] { kept = nullptr; }).join();
  runtime().collect();
  EXPECT_EQ(runtime().stats().heap_bytes, before);
}

TEST_P(RawPointers, ADestructorGetsNoDanglingRefToOtherGarbage) {
  for (const bool has_finalizer : {false, true}) {
    for (const bool on_another_thread : {false, true}) {
      std::array<Node*, 2> undestroyed{};
      Ref<Node> taken;
      const auto take_the_other = [&](std::size_t own) {
        undestroyed.at(own) = nullptr;
        Node* other = undestroyed.at(1 - own);
        const auto take = [&] { taken = ref_unless_refused(other); };
        if (other != nullptr) on_another_thread ? Thread(take).join() : take();
      };
      {
        const Ref<Node> first = make<Dying>([&] { take_the_other(0); });
        first->left = make<Dying>([&] { take_the_other(1); });
        first->left->left = first;
        if (has_finalizer) first->other = with_finalizer([] {});
        undestroyed = {first.get(), first->left.get()};
      }
      collect();
      EXPECT_EQ(Counted::alive(), taken ? 1 : 0);
      taken = nullptr;
      EXPECT_TRUE(collects_everything(runtime()));
    }
  }
}

TEST_P(RawPointers, AnotherThreadMayResurrectGarbageWhileItsFinalizersRun) {
  Ref<Node> taken;
  looped(make<Finalizing>([&](Finalizing& self) {
    Thread([&] { taken = ref_unless_refused(&self); }).join();
  }))->left = make<Node>();
  collect();
  ASSERT_TRUE(taken);
  EXPECT_EQ(length_of(taken), 2U);
  taken = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

TEST_P(RawPointers, AMemberIsRefusedEvenInTheConstructor) {
  struct Whole : Node {
    Whole() {
      EXPECT_FALSE(ref_unless_refused(&part));
      EXPECT_TRUE(ref_unless_refused(this));
    }
    Node part;
  };
  const Ref<Whole> whole = make<Whole>();
  EXPECT_FALSE(ref_unless_refused(&whole->part));
  EXPECT_TRUE(ref_unless_refused(whole.get()));
}

struct Class : Type<Node> {
  Class() : Type("class") {}
  Counted counted;
  Field<Object> member;
  using Edges = ftgc::Edges<&Class::member>;
};

TEST_P(RawPointers, ADestructorCannotReviveADyingType) {
  for (const bool has_instance : {false, true}) {
    Ref<Node> made;
    int tries = 0;
    {
      const Ref<Class> type = make<Class>();
      type->member = make<DyingLeaf>([&, dying = type.get()] {
        ++tries;
        try {
          made = dying->make();
        } catch (const Error& error) {
          EXPECT_TRUE(mentions(error.what(), "being destroyed"));
        }
      });
      const Ref<Node> holder = looped(has_instance ? type->make() : make<Node>());
      holder->right = make<Node>();
      holder->right->other = type;
    }
    collect();
    EXPECT_EQ(tries, 1);
    EXPECT_EQ(Counted::alive(), made ? 2 : 0);
    made = nullptr;
    EXPECT_TRUE(collects_everything(runtime()));
  }
}

TEST_P(RawPointers, AnInstancesDestructorMayMakeAnotherOfItsDeadType) {
  Ref<Dying> heir;
  {
    const auto type = make<Type<Dying>>("mortal");
    looped(type->make([&, dying = type.get()] { heir = dying->make([] {}); }));
  }
  collect();
  ASSERT_TRUE(heir);
  EXPECT_EQ(type_name(*heir), "mortal");
  heir = nullptr;
  EXPECT_TRUE(collects_everything(runtime()));
}

}  // namespace
}  // namespace ftgc::test
