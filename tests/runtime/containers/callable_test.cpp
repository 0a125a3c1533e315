#include <memory>
#include <stdexcept>

#include "tests/runtime/containers/elements.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Callables);

TEST_P(Callables, PassCapturesBeforeArguments) {
  auto digits = make_callable<int(int)>(
      [](const Ref<Number>& hundreds, const Ref<Number>& tens, int units) {
        return hundreds->value * 100 + tens->value * 10 + units;
      },
      make<Number>(1), Root<Number>(make<Number>(2)));
  EXPECT_EQ((*digits)(3), 123);
  EXPECT_EQ(runtime().referents(*digits).size(), 2U);
  digits = nullptr;
  EXPECT_EQ(Counted::alive(), 0);
}

TEST_P(Callables, KeepStateAndTakeWhatCanOnlyMove) {
  const auto add = make_callable<int(std::unique_ptr<int>)>(
      [sum = std::make_unique<int>(0)](std::unique_ptr<int> more) { return *sum += *more; });
  (*add)(std::make_unique<int>(4));
  EXPECT_EQ((*add)(std::make_unique<int>(5)), 9);
}

TEST_P(Callables, LetAnExceptionThrough) {
  const auto node = make<Node>();
  const auto fail = make_callable<void()>(
      [](const Ref<Node>& /*captured*/) { throw std::runtime_error("failed"); }, node);
  EXPECT_THROW((*fail)(), std::runtime_error);
  EXPECT_EQ(ref_count(*node), 2U);
}

}  // namespace
}  // namespace ftgc::test
