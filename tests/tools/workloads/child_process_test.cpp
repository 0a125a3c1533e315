#include "workloads/child_process.h"

#include <gtest/gtest.h>
#include <unistd.h>

#include <chrono>
#include <csignal>
#include <stdexcept>
#include <string>

namespace ftgc::workloads {
namespace {

TEST(ChildProcess, ReturnsMoreThanAPipeHolds) {
  const auto bytes = [] { return std::string(1'000'000, '\0') + "end"; };
  const ChildResult child = run_in_child(bytes);
  EXPECT_EQ(child.status, ChildResult::Status::done);
  EXPECT_TRUE(child.output == bytes());
}

TEST(ChildProcess, ReportsAnException) {
  const ChildResult child = run_in_child([]() -> std::string { throw std::runtime_error("why"); });
  EXPECT_EQ(child.status, ChildResult::Status::failed);
  EXPECT_EQ(child.output, "why");
}

TEST(ChildProcess, ReportsASignal) {
  const ChildResult child = run_in_child([] { return std::to_string(raise(SIGKILL)); });
  EXPECT_EQ(child.status, ChildResult::Status::failed);
  EXPECT_EQ(child.output, "ended by a signal: Killed");
}

TEST(ChildProcess, EndsAChildThatOutstaysItsTime) {
  const ChildResult child = run_in_child([] { return std::to_string(pause()); },
                                         {.timeout = std::chrono::milliseconds(1)});
  EXPECT_EQ(child.status, ChildResult::Status::timed_out);
}

}  // namespace
}  // namespace ftgc::workloads
