// Limits that the system sets on a process.
#include <linux/capability.h>
#include <malloc.h>
#include <sys/mman.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <latch>
#include <vector>

#include "alloc/mimalloc_api.h"
#include "tests/platform/support.h"

namespace ftgc::test {
namespace {

using testing::HasSubstr;

class Limits : public NewProcess {};
FTGC_IN_EVERY_MODE(Limits);

// Keeps making objects until that fails, and returns why.
template <class T>
std::string fill_the_heap(std::size_t least_bytes) {
  std::vector<Ref<T>> kept;
  kept.reserve(10'000);
  try {
    for (;;) kept.push_back(make_chain<T>(kMiB));
  } catch (const std::bad_alloc& error) {
    EXPECT_GT(kept.size() * std::max(kMiB, sizeof(T)), least_bytes);
    return error.what();
  }
}

TEST_P(Limits, TheRangeShrinksToFitTheAddressSpaceAndSaysWhenItIsFull) {
  in_new_process([] {
    limit(RLIMIT_AS, 512 * kMiB);
    Runtime runtime(options());
    EXPECT_EQ(runtime.stats().reserved_bytes, 256 * kMiB);
    const Attach attach(runtime);
    // The first of these may lose a segment to alignment, and the others leave half to huge blocks.
    const int version = detail::mimalloc::loaded_version();
    const bool uses_less = version < 20009 || (version >= 30000 && version < 30300);
    EXPECT_THAT(fill_the_heap<Medium>((uses_less ? 100 : 200) * kMiB), HasSubstr("ulimit -v"));
    make_ring(1000);
    EXPECT_EQ(runtime.collect().collected, 1000U);
  });
}

TEST_P(Limits, TooLittleAddressSpaceIsNamed) {
  in_new_process([] {
    limit(RLIMIT_AS, 96 * kMiB);
    EXPECT_THAT(refusal_to_start(), HasSubstr("ulimit -v"));
  });
}

TEST_P(Limits, ASmallRangeServesMoreThreadsThanItHasSegmentsThoughNoneSleeps) {
  in_new_process([] {
    constexpr int kThreads = 40;
    limit(RLIMIT_AS, 1024 * kMiB);
    mallopt(M_ARENA_MAX, 1);  // each of malloc's own takes 64 MiB
    Runtime runtime(options());
    std::atomic<int> made = 0;
    std::vector<std::jthread> threads(kThreads);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        const Attach attach(runtime);
        const std::pair kept(make_chain<Small>(kMiB / 4), make_chain<Medium>(kMiB / 16));
        ++made;
        poll_until([&] { return made == kThreads; });
      });
    }
    threads.clear();
    EXPECT_EQ(runtime.stats().heap_bytes, 0U);
  });
}

TEST_P(Limits, OnWritableMemoryChargeOnlyWhatIsUsedAndAreNamed) {
  in_new_process([] {
    limit(RLIMIT_DATA, 256 * kMiB);
    Runtime runtime(options());
    EXPECT_LT(bytes_in_status("VmData"), 32 * kMiB);
    use_the_heap(runtime);
    const Attach attach(runtime);
    EXPECT_THAT(fill_the_heap<Medium>(128 * kMiB), HasSubstr("ulimit -d"));
    make_ring(1000);
    EXPECT_EQ(runtime.collect().collected, 1000U);
  });
}

TEST_P(Limits, OnWritableMemoryLeaveCollectionsRoomThoughAThreadWouldFit) {
  in_new_process([] {
    limit(RLIMIT_DATA, 256 * kMiB);
    Runtime runtime(options());
    const Attach attach(runtime);
    Ref<Leaf> object = make<Leaf>();  // a tracked one would start the thread now
    rlimit stack{};
    ASSERT_EQ(getrlimit(RLIMIT_STACK, &stack), 0);
    limit(RLIMIT_DATA, bytes_in_status("VmData") + std::min(stack.rlim_cur, 8 * kMiB) + 2 * kMiB);
    drop_later(std::move(object));  // which is work for a background thread
    EXPECT_EQ(bytes_in_status("Threads") >> 10U, 1U);
    make_ring(1000);
    EXPECT_EQ(runtime.collect().collected, 1000U);
  });
}

TEST_P(Limits, OnWritableMemoryRefuseAHugeBlockWithNoCrash) {
  in_new_process([] {
    limit(RLIMIT_DATA, 256 * kMiB);
    Runtime runtime(options());
    const Attach attach(runtime);
    make_chain<Medium>(4 * kMiB);
    EXPECT_THAT(fill_the_heap<Link<40 * kMiB>>(64 * kMiB), HasSubstr("ulimit -d"));
    make_chain<Medium>(kMiB);
  });
}

TEST_P(Limits, TooLittleWritableMemoryIsNamed) {
  in_new_process([] {
    limit(RLIMIT_DATA, bytes_in_status("VmData") + kMiB);
    EXPECT_THAT(refusal_to_start(), HasSubstr("ulimit -d"));
  });
}

// Asks for more than a process without the privilege is given by default.
bool may_lock_much() {
  constexpr std::size_t kBytes = std::size_t{128} << 30U;
  void* range = mmap(nullptr, kBytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_LOCKED, -1, 0);
  return range != MAP_FAILED && munmap(range, kBytes) == 0;
}

TEST_P(Limits, LockingAllMemoryFillsInOnlyWhatIsUsed) {
  if (!may_lock_much()) GTEST_SKIP() << "`ulimit -l` is too low";
  for (const bool first : {true, false}) {
    in_new_process([first] {
      if (first) {
        ASSERT_EQ(mlockall(MCL_CURRENT | MCL_FUTURE), 0);
      }
      Runtime runtime(options());
      ASSERT_EQ(mlockall(MCL_CURRENT | MCL_FUTURE), 0);
      use_the_heap(runtime);
      EXPECT_LT(resident_bytes(), 400 * kMiB);
      EXPECT_EQ(runtime.verify_heap(), std::vector<std::string>());
    });
  }
}

TEST_P(Limits, TooLittleLockedMemoryIsNamed) {
  in_new_process([] {
    limit(RLIMIT_MEMLOCK, kMiB / 16);
    __user_cap_header_struct header{_LINUX_CAPABILITY_VERSION_3, 0};
    const std::array<__user_cap_data_struct, 2> no_privileges{};
    ASSERT_EQ(syscall(SYS_capset, &header, no_privileges.data()), 0);
    ASSERT_EQ(mlockall(MCL_FUTURE), 0);
    EXPECT_THAT(refusal_to_start(), HasSubstr("ulimit -l"));
  });
}

}  // namespace
}  // namespace ftgc::test
