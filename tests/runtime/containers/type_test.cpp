#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_ROUTE_AND_AGE_SUITE(Types);

struct Class : Type<Number>, Counted {
  using Type::Type;
  Field<Object> attribute;
  using Edges = ftgc::Edges<&Class::attribute>;
};

TEST_P(Types, NameTheirInstances) {
  const auto type = make<Class>("Celsius");
  const auto instance = type->make(21);
  EXPECT_EQ(instance->value, 21);
  EXPECT_EQ(type_name(*instance), "Celsius");
  EXPECT_EQ(Class::of(*instance), type.get());
  EXPECT_EQ(exact_cast<Number>(instance.get()), instance.get());
  EXPECT_EQ(Class::of(*make<Number>(21)), nullptr);
}

TEST_P(Types, LiveExactlyAsLongAsTheirLastInstance) {
  auto instance = make<Class>("Celsius")->make(21);
  EXPECT_EQ(collect().collected, 0U);
  EXPECT_EQ(Class::of(*instance)->name(), "Celsius");
  EXPECT_EQ(runtime().referents(*instance), std::vector{Ref<Object>(Class::of(*instance))});
  instance = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Types, InACycleAreKeptByAnInstanceOutsideIt) {
  auto type = make<Class>("Celsius");
  type->attribute = type->make(0);
  auto outside = type->make(100);
  type = nullptr;
  EXPECT_EQ(collect().collected, 0U);
  outside = nullptr;
  EXPECT_EQ(collect().collected, 2U);
  EXPECT_EQ(Counted::alive(), 0);
}

struct Metaclass : Type<Class> {
  using Type::Type;
  Field<Object> registry;
  using Edges = ftgc::Edges<&Metaclass::registry>;
};

TEST_P(Types, MayBeInstancesOfTypes) {
  auto meta = make<Metaclass>("Unit");
  meta->registry = meta->make("Celsius")->make(0);
  meta = nullptr;
  EXPECT_EQ(collect().collected, 3U);
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
