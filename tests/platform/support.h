#pragma once

#include <gmock/gmock.h>
#include <sys/resource.h>

#include <array>
#include <cstdlib>
#include <fstream>
#include <string>

#include "tests/support/every_mode.h"
#include "tests/support/handshake.h"
#include "tests/support/nodes.h"

namespace ftgc::test {

inline constexpr std::size_t kMiB = std::size_t{1} << 20U;

// A fixture whose tests each have a process that has had no runtime yet.
class NewProcess : public testing::TestWithParam<Mode> {
 protected:
  // Fails if an expectation in `body` does, or if it crashes.
  template <class Body>
  static void in_new_process(Body body) {
    GTEST_FLAG_SET(death_test_style, "threadsafe");
    const auto run = [&] {
      body();
      const testing::TestResult& result =
          *testing::UnitTest::GetInstance()->current_test_info()->result();
      for (int part = 0; part < result.total_part_count(); ++part) {
        std::cerr << result.GetTestPartResult(part);
      }
      std::_Exit(result.Failed() ? 1 : 0);
    };
    EXPECT_EXIT(run(), testing::ExitedWithCode(0), "");
  }

  static Options options() { return {.mode = GetParam(), .read_environment = false}; }

  // The message of the Error that starting a runtime throws, if any.
  static std::string refusal_to_start() {
    try {
      const Runtime runtime(options());
    } catch (const Error& error) {
      return error.what();
    }
    return "";
  }
};

inline void limit(int resource, std::size_t bytes) {
  const rlimit both{bytes, bytes};
  ASSERT_EQ(setrlimit(resource, &both), 0);
}

inline std::size_t bytes_in_status(const std::string& key) {
  std::ifstream status("/proc/self/status");
  for (std::string line; std::getline(status, line);) {
    if (line.starts_with(key + ":")) return std::stoul(line.substr(key.size() + 1)) << 10U;
  }
  throw std::runtime_error("/proc/self/status has no " + key);
}
inline std::size_t resident_bytes() { return bytes_in_status("VmRSS"); }

template <std::size_t Bytes>
struct Link : Object {
  Field<Link> next;
  std::array<char, Bytes - sizeof(Object) - sizeof next> payload{};
  using Edges = ftgc::Edges<&Link::next>;
};
using Small = Link<48>;
using Medium = Link<1024>;  // too large for a thread's cache

template <class T>
Ref<T> make_chain(std::size_t bytes) {
  Ref<T> first;
  for (std::size_t made = 0; made < bytes; made += sizeof(T)) {
    Ref<T> link = make<T>();
    link->next = std::move(first);
    first = std::move(link);
  }
  return first;
}

// Objects of each kind of size, on two threads, and a collection.
inline void use_the_heap(Runtime& runtime) {
  const auto use = [&runtime] {
    const Attach attach(runtime);
    make_chain<Small>(4 * kMiB);
    make_chain<Medium>(4 * kMiB);
    make<Link<20 * kMiB>>();
    const NoCollect until_asked;
    make_ring(100);
  };
  std::jthread(use).join();
  use();
  runtime.collect();
  EXPECT_EQ(Counted::alive(), 0);
}

}  // namespace ftgc::test
