#pragma once

namespace ftgc::test {

// While one lives, allocation number `first` fails, and with `lasting` so does each after it. It
// counts calls to operator new on all threads, and heap blocks too if the test hooks are built in.
class AllocationFailure {
 public:
  AllocationFailure(long first, bool lasting);
  ~AllocationFailure();
  AllocationFailure(const AllocationFailure&) = delete;
  AllocationFailure& operator=(const AllocationFailure&) = delete;

  // Whether the latest one made an allocation fail.
  static bool struck();
};

}  // namespace ftgc::test
