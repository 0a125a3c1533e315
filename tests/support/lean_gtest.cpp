#include "tests/support/lean_gtest.h"

template struct ftgc::test::AnyTest<ftgc::Mode>;
