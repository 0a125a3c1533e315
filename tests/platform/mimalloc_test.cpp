// ftgc's instance of mimalloc, beside whatever else the process and the machine have.
#include <dlfcn.h>
#include <sys/wait.h>
#include <unistd.h>

#include <filesystem>
#include <vector>

#include "alloc/mimalloc_api.h"
#include "alloc/system/mimalloc_library.h"
#include "tests/platform/support.h"

namespace ftgc::test {
namespace {

using detail::mimalloc::library_path;
using testing::HasSubstr;

class Mimalloc : public NewProcess {
 protected:
  static void expect_it_to_work() {
    Runtime runtime(options());
    use_the_heap(runtime);
  }

  // The variables are there from the start of the process.
  static void expect_it_to_work_with(std::initializer_list<const char*> names, const char* value) {
    for (const char* name : names) setenv(name, value, 1);
    in_new_process(expect_it_to_work);
    for (const char* name : names) unsetenv(name);
  }
};
INSTANTIATE_TEST_SUITE_P(, Mimalloc, testing::Values(Mode::stw), mode_name);

TEST_P(Mimalloc, OfTheHostsHearsNoCallOfOurs) {
  expect_it_to_work_with({"LD_PRELOAD"}, OTHER_MIMALLOC);
}

TEST_P(Mimalloc, MayAlsoBeTheHostsMalloc) {
  expect_it_to_work_with({"LD_PRELOAD"}, HOSTS_MIMALLOC);
}

TEST_P(Mimalloc, IsNotHandedToAHostThatAsksForItLater) {
  in_new_process([] {
    const Runtime runtime(options());
    const char* name = library_path != nullptr ? library_path : HOSTS_MIMALLOC;
    EXPECT_EQ(dlopen(name, RTLD_NOW | RTLD_NOLOAD), nullptr);
  });
}

// More than fit in glibc's first block of slots.
TEST_P(Mimalloc, LeavesTheHostsKeysAndEnvironmentAsTheyWere) {
  in_new_process([] {
    std::array<pthread_key_t, 40> keys{};
    for (pthread_key_t& key : keys) ASSERT_EQ(pthread_key_create(&key, nullptr), 0);
    setenv("OF_THE_HOST", "kept", 1);
    const auto expect_them_kept_by = [&keys](auto work) {
      for (pthread_key_t& key : keys) pthread_setspecific(key, &key);
      work();
      for (pthread_key_t& key : keys) EXPECT_EQ(pthread_getspecific(key), &key);
    };
    expect_them_kept_by([&] {
      const Runtime runtime(options());
      std::jthread([&] { expect_them_kept_by([] { make<Medium>(); }); }).join();
    });
    EXPECT_STREQ(getenv("OF_THE_HOST"), "kept");
    pthread_key_t another{};
    EXPECT_EQ(pthread_key_create(&another, nullptr), 0);
  });
}

TEST_P(Mimalloc, LetsTheHostForkWhileThreadsComeAndGo) {
  in_new_process([] {
    Runtime runtime(options());
    const std::jthread spawner([](const std::stop_token& stop) {
      while (!stop.stop_requested()) std::jthread([] { make<Medium>(); }).join();
    });
    for (int round = 0; round < 50; ++round) {
      const pid_t child = fork();
      if (child == 0) std::_Exit(make<Medium>() ? 0 : 1);
      int status = -1;
      waitpid(child, &status, 0);
      ASSERT_EQ(status, 0);
    }
  });
}

TEST_P(Mimalloc, ReusesThePlacesOfHugeBlocksAndKeepsTheirNeighbours) {
  in_new_process([] {
    limit(RLIMIT_AS, 2048 * kMiB);
    Runtime runtime(options());
    std::array<Ref<Link<40 * kMiB>>, 3> kept;
    for (std::size_t round = 0; round < 24; ++round) {
      const auto smaller = make<Link<17 * kMiB>>();
      auto& slot = kept[round % kept.size()];
      if (slot) {
        EXPECT_EQ(slot->payload.back(), static_cast<char>(round - kept.size()));
      }
      slot = make<Link<40 * kMiB>>();
      slot->payload.back() = static_cast<char>(round);
    }
  });
}

TEST_P(Mimalloc, IgnoresTheSettingsThatWouldBreakIt) {
  for (const char* value : {"0", "1"}) {
    expect_it_to_work_with(
        {"MIMALLOC_LIMIT_OS_ALLOC", "MIMALLOC_DISALLOW_OS_ALLOC", "MIMALLOC_DISALLOW_ARENA_ALLOC",
         "MIMALLOC_ARENA_MAX_OBJECT_SIZE", "MIMALLOC_MAX_VABITS", "MIMALLOC_EAGER_COMMIT",
         "MIMALLOC_TARGET_SEGMENTS_PER_THREAD", "MIMALLOC_PAGE_COMMIT_ON_DEMAND"},
        value);
  }
  expect_it_to_work_with({"MIMALLOC_RESERVE_OS_MEMORY", "MIMALLOC_ARENA_RESERVE"}, "256MiB");
}

class SharedMimalloc : public Mimalloc {
 protected:
  void SetUp() override {
    if (library_path == nullptr) GTEST_SKIP() << "mimalloc is linked in";
  }
};
INSTANTIATE_TEST_SUITE_P(, SharedMimalloc, testing::Values(Mode::stw), mode_name);

TEST_P(SharedMimalloc, ThatIsTooOldIsRefusedByName) {
  in_new_process([] {
    library_path = OTHER_MIMALLOC;
    EXPECT_THAT(refusal_to_start(), HasSubstr("is 1.8.7, and 2.0.5 or later is needed"));
  });
}

TEST_P(SharedMimalloc, ThatIsMissingIsNamedAndMayBeTriedAgain) {
  in_new_process([] {
    const char* right = std::exchange(library_path, "/absent/libabsent.so");
    for (int attempt = 0; attempt < 20; ++attempt) {  // more than glibc has namespaces
      EXPECT_THAT(refusal_to_start(), HasSubstr("cannot load mimalloc: libabsent.so"));
    }
    library_path = right;
    expect_it_to_work();
  });
}

TEST_P(SharedMimalloc, IsFoundOnTheLibraryPathOfAnotherMachine) {
  const std::filesystem::path library = HOSTS_MIMALLOC;
  setenv("LD_LIBRARY_PATH", library.parent_path().c_str(), 1);
  in_new_process([&] {
    const std::string absent = "/absent" / library.filename();
    library_path = absent.c_str();
    expect_it_to_work();
  });
  unsetenv("LD_LIBRARY_PATH");
}

}  // namespace
}  // namespace ftgc::test
