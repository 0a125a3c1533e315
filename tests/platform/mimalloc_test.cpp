// Loading ftgc's copy of mimalloc, beside whatever else the process and the machine have.
#include <dlfcn.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>
#include <cstring>
#include <filesystem>

#include "alloc/mimalloc_api.h"
#include "alloc/private_library.h"
#include "tests/platform/support.h"

namespace {
bool is_memfd_refused = false;
}  // namespace

// As a sandbox may.
extern "C" int memfd_create(const char* name, unsigned flags) noexcept {
  errno = EPERM;
  return is_memfd_refused ? -1 : static_cast<int>(syscall(SYS_memfd_create, name, flags));
}

namespace ftgc::test {
namespace {

using detail::mimalloc::built_with;
using testing::AllOf;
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

TEST_P(Mimalloc, MayAlsoBeTheHostsMalloc) { expect_it_to_work_with({"LD_PRELOAD"}, built_with); }

TEST_P(Mimalloc, IsNotHandedToAHostThatAsksForItLater) {
  in_new_process([] {
    const Runtime runtime(options());
    EXPECT_EQ(dlopen(std::strrchr(built_with, '/') + 1, RTLD_NOW | RTLD_NOLOAD), nullptr);
  });
}

TEST_P(Mimalloc, IsCopiedAgainForAnotherModuleThatHoldsFtgc) {
  const detail::PrivateLibrary one(built_with), other(built_with);
  EXPECT_NE(one.find("mi_free"), other.find("mi_free"));
}

TEST_P(Mimalloc, ThatMayNotBeCopiedIsRefusedByName) {
  in_new_process([] {
    limit(RLIMIT_FSIZE, 10'000);
    EXPECT_THAT(refusal_to_start(), HasSubstr("ulimit -f"));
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

TEST_P(Mimalloc, OfAnotherVersionIsRefusedByName) {
  in_new_process([] {
    const char* right = std::exchange(built_with, OTHER_MIMALLOC);
    EXPECT_THAT(refusal_to_start(), AllOf(HasSubstr(OTHER_MIMALLOC ": it is 1.8.7"),
                                          HasSubstr("which ftgc was built with")));
    built_with = right;
    expect_it_to_work();
  });
}

TEST_P(Mimalloc, ThatIsMissingOrDamagedIsRefusedByName) {
  in_new_process([] {
    const std::string cut = testing::TempDir() + "ftgc-cut-" + std::to_string(getpid());
    std::filesystem::copy_file(built_with, cut);
    built_with = cut.c_str();
    for (const std::size_t bytes : {20'000U, 100U, 0U}) {
      std::filesystem::resize_file(cut, bytes);
      EXPECT_THAT(refusal_to_start(), HasSubstr(cut + ": it is no 64-bit shared library"));
    }
    std::filesystem::remove(cut);
    EXPECT_THAT(refusal_to_start(), HasSubstr(cut + ": it cannot be read"));
  });
}

TEST_P(Mimalloc, IsFoundOnTheLibraryPathOfAnotherMachine) {
  const std::filesystem::path library = built_with;
  setenv("LD_LIBRARY_PATH", library.parent_path().c_str(), 1);
  in_new_process([&] {
    const std::string absent = "/absent" / library.filename();
    built_with = absent.c_str();
    expect_it_to_work();
  });
  unsetenv("LD_LIBRARY_PATH");
}

TEST_P(Mimalloc, IsCopiedToATemporaryFileIfNoneCanBeInMemory) {
  in_new_process([] {
    is_memfd_refused = true;
    const std::string folder = testing::TempDir() + "ftgc-copy-" + std::to_string(getpid());
    setenv("TMPDIR", folder.c_str(), 1);
    EXPECT_THAT(refusal_to_start(), HasSubstr("nor from " + folder));
    std::filesystem::create_directory(folder);
    expect_it_to_work();
    EXPECT_EQ(std::filesystem::remove_all(folder), 1U);
  });
}

}  // namespace
}  // namespace ftgc::test
