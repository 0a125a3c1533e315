// Every way to fail ends the process, and prints the command that runs the same thing again.
#pragma once

#include <string_view>

namespace ftgc::stress {

// Makes crashes and sanitizer reports print the command too.
void catch_crashes();

// Call it only while no other thread of the suite runs.
void set_command_to_repeat(std::string_view command);

[[noreturn]] void fail(std::string_view reason);

// As fail, and shows what each thread is doing.
[[noreturn]] void fail_with_threads(std::string_view reason);

inline void require(bool holds, std::string_view reason_if_not) {
  if (!holds) [[unlikely]] {
    fail(reason_if_not);
  }
}

}  // namespace ftgc::stress
