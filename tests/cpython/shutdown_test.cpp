#include <stdexcept>

#include "tests/cpython/support.h"

namespace ftgc::test {
namespace {

FTGC_SUITE(Shutdown);

// CPython: test_gc_main_module_at_shutdown, test_gc_ordinary_module_at_shutdown
TEST_P(Shutdown, FinalizesDeadCycles) {
  int finalized = 0;
  make_ring(2)->other = make_finalizing([&] { ++finalized; });
  stop();
  EXPECT_EQ(finalized, 1);
  EXPECT_EQ(Counted::alive(), 0);
}

// CPython: test_global_del_SystemExit
TEST_P(Shutdown, ByAnExceptionFinalizesThemToo) {
  stop();
  int finalized = 0;
  const auto run = [&] {
    Runtime own({.mode = GetParam(), .read_environment = false});
    const Attach attach(own);
    const auto global = looped(make_finalizing([&] { ++finalized; }));
    throw std::runtime_error("exit");
  };
  EXPECT_THROW(run(), std::runtime_error);
  EXPECT_EQ(finalized, 1);
}

// CPython: test_ast_fini, test_do_not_cleanup_type_subclasses_before_finalization
TEST_P(Shutdown, KeepsATypeUntilItsLastInstanceHasGone) {
  std::string name;
  looped(make<Type<Finalizing>>("a name that is too long to be stored inline")
             ->make([&](Finalizing& self) { name = Type<Finalizing>::of(self)->name(); }));
  stop();
  EXPECT_EQ(name, "a name that is too long to be stored inline");
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace
}  // namespace ftgc::test
