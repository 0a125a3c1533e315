// GoogleTest, with TEST_P and INSTANTIATE_TEST_SUITE_P made quicker to compile.
//
// Its own instantiate a factory for each test and a registry for each suite, which is a third of
// the code in our suites. These do so once for each type of parameter, and give the same tests.
#pragma once

#include <ftgc/options.h>
#include <gtest/gtest.h>

#include <string>

namespace ftgc::test {

template <class Param>
struct AnyTest;

using MakeTest = testing::Test* (*)();

}  // namespace ftgc::test

// Only a class of this name may set what GetParam returns.
template <class Param>
class testing::internal::ParameterizedTestFactory<ftgc::test::AnyTest<Param>>
    : public TestFactoryBase {
 public:
  ParameterizedTestFactory(ftgc::test::MakeTest make, const Param& param)
      : make_(make), param_(param) {}

  Test* CreateTest() override {
    WithParamInterface<Param>::SetParam(&param_);
    return make_();
  }

 private:
  ftgc::test::MakeTest make_;
  Param param_;
};

namespace ftgc::test {

template <class Param>
struct AnyTest : testing::internal::TestMetaFactoryBase<Param> {
  using Generate = testing::internal::ParamGenerator<Param> (*)();
  using Name = std::string (*)(const testing::TestParamInfo<Param>&);

  // Each returns a value for a static variable to be initialised with.
  static int add(const char* suite, const char* name, MakeTest make, const char* file, int line);
  static int instantiate(const char* prefix, const char* suite, Generate generate, Name name,
                         const char* file, int line);

  testing::internal::TestFactoryBase* CreateTestFactory(Param param) override {
    return new testing::internal::ParameterizedTestFactory<AnyTest>(make, param);
  }

  MakeTest make = nullptr;
};

template <class Param>
auto& registry_of(const char* suite, const char* file, int line) {
  auto& suites = testing::UnitTest::GetInstance()->parameterized_test_registry();
  return *suites.GetTestSuitePatternHolder<testing::TestWithParam<Param>>(suite, {file, line});
}

template <class Param>
int AnyTest<Param>::add(const char* suite, const char* name, MakeTest make, const char* file,
                        int line) {
  auto* test = new AnyTest;
  test->make = make;
  registry_of<Param>(suite, file, line).AddTestPattern(suite, name, test, {file, line});
  return 0;
}

template <class Param>
int AnyTest<Param>::instantiate(const char* prefix, const char* suite, Generate generate, Name name,
                                const char* file, int line) {
  return registry_of<Param>(suite, file, line)
      .AddTestSuiteInstantiation(prefix, generate, name, file, line);
}

// Most suites take a mode, and lean_gtest.cpp compiles this once for them all.
extern template struct AnyTest<Mode>;

}  // namespace ftgc::test

// NOLINTBEGIN(bugprone-macro-parentheses): the arguments name classes
#undef TEST_P
#define TEST_P(Suite, Name)                                                                     \
  class Suite##_##Name##_Test : public Suite {                                                  \
    static ::testing::Test* make_this_test() { return new Suite##_##Name##_Test(); }            \
    void TestBody() override;                                                                   \
    [[maybe_unused]] static const int kRegistered;                                              \
  };                                                                                            \
  const int Suite##_##Name##_Test::kRegistered =                                                \
      ::ftgc::test::AnyTest<ParamType>::add(#Suite, #Name, make_this_test, __FILE__, __LINE__); \
  void Suite##_##Name##_Test::TestBody()

#undef INSTANTIATE_TEST_SUITE_P
#define INSTANTIATE_TEST_SUITE_P(Prefix, Suite, values, name)                                     \
  static_assert(&Suite::SetUpTestSuite == &::testing::Test::SetUpTestSuite &&                     \
                    &Suite::TearDownTestSuite == &::testing::Test::TearDownTestSuite,             \
                "suites share a registry, which calls no hook of a whole suite");                 \
  [[maybe_unused]] static const int kInstantiated##Prefix##Suite =                                \
      ::ftgc::test::AnyTest<Suite::ParamType>::instantiate(                                       \
          #Prefix, #Suite,                                                                        \
          []() -> ::testing::internal::ParamGenerator<Suite::ParamType> { return values; }, name, \
          __FILE__, __LINE__)
// NOLINTEND(bugprone-macro-parentheses)
