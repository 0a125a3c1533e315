// What handles have so that they can take shared_ptr's place.
#include <map>
#include <set>
#include <sstream>
#include <unordered_set>

#include "tests/support/every_route.h"
#include "tests/support/probes.h"
#include "tests/support/tagged_values.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(LikeSharedPtr);
FTGC_ROUTE_SUITE(InterfaceCycles);

struct Nameable {
  [[nodiscard]] virtual int name() const = 0;
  virtual ~Nameable() = default;
};
struct Subscriber {
  virtual int notify() = 0;

 protected:
  ~Subscriber() = default;
};
struct Unused {
  virtual ~Unused() = default;
};

struct Subject : Object, Counted {
  Vector<Field<Subscriber>> observers;
  AtomicField<Nameable> owner;
  using Edges = ftgc::Edges<&Subject::observers, &Subject::owner>;
};

struct View final : Object, Counted, virtual Nameable, Subscriber {
  // It is called through an interface before its constructor has returned.
  explicit View(const Ref<Subject>& watched) : subject(watched) {
    watched->observers.push_back(Ref<Subscriber>(this));
    watched->observers.back()->notify();
  }
  [[nodiscard]] int name() const override { return 7; }
  int notify() override { return ++notices; }

  int notices = 0;
  Field<Subject> subject;
  using Edges = ftgc::Edges<&View::subject>;
};

struct Logger final : Subscriber, Leaf {
  int notify() override { return -1; }
};

TEST_P(InterfaceCycles, AHandleMayPointToAnInterface) {
  {
    const Ref<Subject> subject = make<Subject>();
    subject->owner = make<View>(subject);
    subject->observers.push_back(make<Logger>());
    collect();
    EXPECT_EQ(subject->observers[0]->notify(), 2);
    EXPECT_EQ(subject->observers[1]->notify(), -1);
    EXPECT_EQ(WeakRef<Nameable>(subject->owner.load()).lock()->name(), 7);
  }
  EXPECT_TRUE(leaves_nothing());
}

TEST_P(LikeSharedPtr, InterfacesCast) {
  const Ref<View> view = make<View>(make<Subject>());
  const Ref<Subscriber> observer = view;
  const Ref<Object> object = observer;
  EXPECT_EQ(observer.get(), static_cast<Subscriber*>(view.get()));
  EXPECT_EQ(static_ref_cast<View>(observer).get(), view.get());
  EXPECT_EQ(exact_cast<View>(observer), view.get());
  EXPECT_EQ(dynamic_ref_cast<Nameable>(observer)->name(), 7);
  EXPECT_EQ(dynamic_ref_cast<const Nameable>(object)->name(), 7);
  EXPECT_EQ(dynamic_ref_cast<View>(object), view);
  EXPECT_FALSE(dynamic_ref_cast<Unused>(object) || dynamic_ref_cast<Logger>(observer) ||
               dynamic_ref_cast<Nameable>(Ref<Object>(make<Leaf>())));
  EXPECT_EQ(Ref<Subscriber>(observer.get()), view);
  EXPECT_EQ(Ref<Subscriber>::adopt(Ref<Subscriber>(observer).release()), view);
  Unused no_object;
  EXPECT_TRUE(mentions(error_from([&] { Ref<Unused>{&no_object}; }), "ftgc::make"));
  view->subject = nullptr;
}

TEST_P(LikeSharedPtr, HandlesOrderHashAndCount) {
  const Ref<Node> node = make<Node>();
  node->left = make<Node>();
  const Root<Node> root(node);
  EXPECT_EQ(node < node->left, std::less<>()(node.get(), node->left.get()));
  EXPECT_TRUE(node > nullptr && node->right <= nullptr && !(root < node));
  EXPECT_EQ((std::set<Ref<Node>>{node, node->left, root}.size()), 2U);
  EXPECT_EQ(std::hash<Field<Node>>()(node), std::hash<Root<Node>>()(root));
  EXPECT_EQ(node.use_count(), 2);
  EXPECT_EQ(node->right.use_count(), 0);
  EXPECT_EQ(const_ref_cast<Node>(Ref<const Node>(node)), node);
  std::ostringstream ours;
  std::ostringstream raw;
  ours << node;
  raw << node.get();
  EXPECT_EQ(ours.str(), raw.str());
}

TEST_P(LikeSharedPtr, RefsAndFieldsMix) {
  Ref<Node> node = make<Node>();
  const Node& shown = *node;
  node->left = make<Node>();
  for (const bool flag : {false, true}) {
    const Ref<Node> chosen = flag ? node : node->left;
    const Ref<Node> made = flag ? make<Node>() : shown.left;
    EXPECT_EQ(chosen == made, !flag);
  }
  static_assert(std::is_same_v<std::common_type_t<const Ref<Node>&, Field<Node>&>, Ref<Node>>);
  Ref<Node> taken = std::move(node->left);
  EXPECT_FALSE(shown.left);
  swap(taken, node->right);
  EXPECT_TRUE(!taken && shown.right.use_count() == 1);
  node->other = std::move(node->right);
  EXPECT_TRUE(!shown.right && shown.other.use_count() == 1);
}

TEST_P(LikeSharedPtr, AWeakRefKeepsItsIdentityAfterItsTargetHasDied) {
  Ref<Node> node = make<Node>();
  const Node* address = node.get();
  const WeakRef<Node> weak(node);
  const WeakRef<Object> second(node);
  const std::unordered_set<WeakRef<Node>> set{weak, WeakRef(node), {}};
  EXPECT_EQ(set.size(), 2U);
  EXPECT_EQ(weak.use_count(), 1);
  EXPECT_EQ(std::hash<WeakRef<Node>>()(weak), std::hash<Ref<Node>>()(node));
  node = nullptr;
  EXPECT_TRUE(weak == second && weak != WeakRef<Node>() && set.contains(weak));

  std::vector<Ref<Node>> later(1, make<Node>());
  while (later.back().get() != address && later.size() < 100) later.push_back(make<Node>());
  const WeakRef<Node> in_its_block(later.back());
  EXPECT_TRUE(in_its_block != weak &&
              in_its_block.owner_before(weak) != weak.owner_before(in_its_block));
}

TEST_P(LikeSharedPtr, AConstructorMayUseAHandleToItsVirtualInterface) {
  struct Named {
    virtual ~Named() = default;
    int name = 42;
  };
  struct Registered : Object, virtual Named {
    Registered() { EXPECT_EQ(Ref<Named>(this)->name, 42); }
  };
  struct Sibling : virtual Named {};
  struct Both : Registered, Sibling {};
  EXPECT_EQ(Ref<Named>(make<Both>())->name, 42);
}

TEST_P(LikeSharedPtr, OptionalsAndVariantsHaveTheStandardOrder) {
  EXPECT_TRUE(Optional<int>() < Optional<int>(0) && Optional<int>(2) >= Optional<int>(1));
  using Either = Variant<int, Field<Node>>;
  EXPECT_TRUE(Either(1) < Either(2) && Either(2) < Either(Field<Node>()) && Either(1) <= Either(1));
}

TEST_P(LikeSharedPtr, TaggedHandlesTakeNullAndHash) {
  FieldOf<SeveralTags> field = nullptr;
  EXPECT_TRUE(field == nullptr && field.bits() == SeveralTags::kEncoding.nil);
  field = make<Leaf>();
  const std::unordered_set<ValueOf<SeveralTags>> set{field, field, number<SeveralTags>(1), nullptr};
  EXPECT_EQ(set.size(), 3U);
  EXPECT_NE(field, nullptr);
  field = nullptr;
  EXPECT_TRUE(set.contains(field));
}

}  // namespace
}  // namespace ftgc::test
