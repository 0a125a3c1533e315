// The debug and sanitizer builds stop at a broken invariant, and name it.
#include "alloc/assertion.h"
#include "gc/collect/collection.h"
#include "gc/control/collector.h"
#include "gc/mutator/orphans.h"
#include "tests/support/every_mode.h"
#include "tests/support/internals.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

class Assertions : public EveryMode {
 protected:
  void SetUp() override {
    if (!detail::kChecksAssertions) GTEST_SKIP() << "this build has none";
    EveryMode::SetUp();
  }
};
INSTANTIATE_TEST_SUITE_P(, Assertions, testing::Values(Mode::stw), mode_name);

TEST(Assertion, IsEvaluatedOnlyWhereItIsChecked) {
  int evaluated = 0;
  FTGC_ASSERT(++evaluated != 0, "it holds");
  EXPECT_EQ(evaluated, detail::kChecksAssertions ? 1 : 0);
}

TEST_P(Assertions, NameAPreconditionThatFails) {
  const InRuntime in_runtime;
  detail::Mutator& self = in_runtime.self;
  EXPECT_DEATH(detail::HelperPermit::grant(1), "in a pause");
  EXPECT_DEATH(detail::collector().backend().collect(self, 2, detail::Reason::requested),
               "with the collection lock");
}

TEST_P(Assertions, NameAnInvariantThatIsBroken) {
  const Ref<Leaf> leaf = make<Leaf>();
  EXPECT_DEATH(detail::Mutator::current(), "in a Visit");
  const InRuntime in_runtime;
  EXPECT_DEATH(detail::destroy_object(detail::header_of(leaf.get())), "SUM");
}

}  // namespace
}  // namespace ftgc::test
