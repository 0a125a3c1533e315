#include "alloc/system/cgroup.h"

#include <filesystem>
#include <fstream>
#include <map>
#include <string>

#include "gc/control/collector.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

namespace ftgc::test {
namespace {

using detail::CgroupLimits;
constexpr std::size_t kMebibyte = std::size_t{1} << 20U;

// While one lives, ftgc reads these files in place of the system's.
class ProvidedFiles {
 public:
  explicit ProvidedFiles(const std::map<std::string, std::string>& files)
      : root_(testing::TempDir() + "ftgc-cgroup-" + std::to_string(getpid())) {
    for (const auto& [name, text] : files) {
      std::filesystem::create_directories(std::filesystem::path(root_ + name).parent_path());
      std::ofstream(root_ + name) << text;
    }
    detail::cgroup_files_root = root_.c_str();
  }
  ~ProvidedFiles() {
    detail::cgroup_files_root = "";
    std::filesystem::remove_all(root_);
  }
  ProvidedFiles(const ProvidedFiles&) = delete;
  ProvidedFiles& operator=(const ProvidedFiles&) = delete;

 private:
  std::string root_;
};

CgroupLimits limits_in(const std::map<std::string, std::string>& files) {
  const ProvidedFiles provided(files);
  return detail::read_cgroup_limits();
}

std::map<std::string, std::string> container(const std::string& memory, const std::string& cpu) {
  return {{"/proc/self/cgroup", "0::/\n"},
          {"/proc/self/mountinfo", "30 20 0:26 / /sys/fs/cgroup ro shared:4 - cgroup2 cgroup rw\n"},
          {"/sys/fs/cgroup/memory.max", memory},
          {"/sys/fs/cgroup/cpu.max", cpu}};
}

TEST(Cgroup, OfVersion2RoundsAShareOfACoreUp) {
  EXPECT_EQ(limits_in(container("536870912\n", "250000 100000\n")),
            (CgroupLimits{512 * kMebibyte, 3}));
  EXPECT_EQ(limits_in(container("max\n", "10000 100000\n")), (CgroupLimits{0, 1}));
}

TEST(Cgroup, TakesTheTightestLimitOfTheGroupsAbove) {
  EXPECT_EQ(
      limits_in({{"/proc/self/cgroup", "0::/pods/a:b/app\n"},
                 {"/proc/self/mountinfo", "30 20 0:26 / /my\\040groups rw - cgroup2 none rw\n"},
                 {"/my groups/pods/cpu.max", "200000 100000\n"},
                 {"/my groups/pods/a:b/memory.max", "3000\n"},
                 {"/my groups/pods/a:b/memory.high", "2000\n"},
                 {"/my groups/pods/a:b/app/memory.max", "max\n"},
                 {"/my groups/pods/a:b/app/cpu.max", "800000 100000\n"},
                 {"/my groups/pods/other/memory.max", "1000\n"}}),
      (CgroupLimits{2000, 2}));
}

TEST(Cgroup, OfVersion1IsFoundWhereAContainerHasItsOwnGroupMounted) {
  EXPECT_EQ(limits_in({{"/proc/self/cgroup",
                        "5:cpuset:/\n4:memory:/docker/ab\n3:cpu,cpuacct:/docker/ab/job\n0::/\n"},
                       {"/proc/self/mountinfo",
                        "1 0 0:1 / /cg/cpuset ro - cgroup cgroup rw,cpuset\n"
                        "2 0 0:2 /docker/ab /cg/memory ro - cgroup cgroup rw,memory\n"
                        "3 0 0:2 /docker/other /cg/other ro - cgroup cgroup rw,memory\n"
                        "4 0 0:3 /docker/ab /cg/cpu,cpuacct ro - cgroup cgroup rw,cpu,cpuacct\n"},
                       {"/cg/memory/memory.limit_in_bytes", "4096\n"},
                       {"/cg/other/memory.limit_in_bytes", "1\n"},
                       {"/cg/cpu,cpuacct/cpu.cfs_quota_us", "-1\n"},
                       {"/cg/cpu,cpuacct/cpu.cfs_period_us", "100000\n"},
                       {"/cg/cpu,cpuacct/job/cpu.cfs_quota_us", "200000\n"},
                       {"/cg/cpu,cpuacct/job/cpu.cfs_period_us", "50000\n"}}),
            (CgroupLimits{4096, 4}));
}

TEST(Cgroup, OfVersion1TakesTheLimitOfAParentThatTheContainerCannotSee) {
  const auto memory_with = [](const std::string& statistics) {
    return limits_in({{"/proc/self/cgroup", "4:memory:/pod/app\n"},
                      {"/proc/self/mountinfo", "2 0 0:2 /pod/app /cg ro - cgroup none rw,memory\n"},
                      {"/cg/memory.limit_in_bytes", "9223372036854771712\n"},
                      {"/cg/memory.stat", statistics}})
        .memory;
  };
  EXPECT_EQ(memory_with("rss 7\nhierarchical_memory_limit 4096\nhierarchical_memsw_limit 9\n"),
            4096U);
  EXPECT_EQ(memory_with("rss 7\nhierarchical_memory_limit 9223372036854771712\n"), 0U);
  EXPECT_EQ(memory_with("rss 7\n"), 0U);
}

TEST(Cgroup, IsNotTakenFromAMountThatDoesNotShowIt) {
  const auto memory_in = [](const std::string& group, const std::string& mounted) {
    return limits_in({{"/proc/self/cgroup", "0::" + group},
                      {"/proc/self/mountinfo", std::string(9000, '\n') + "3 2 0:2 " + mounted +
                                                   " /cg rw - cgroup2 none rw"},
                      {"/cg/memory.max", "1000"}})
        .memory;
  };
  EXPECT_EQ(memory_in("/app", "/app"), 1000U);
  EXPECT_EQ(memory_in("/../app", "/.."), 1000U);
  EXPECT_EQ(memory_in("/apple", "/app"), 0U);
  EXPECT_EQ(memory_in("/", "/app"), 0U);
  EXPECT_EQ(memory_in("/../app", "/"), 0U);
}

TEST(Cgroup, SetsNoLimitIfItsFilesSayNoneOrMakeNoSense) {
  EXPECT_EQ(limits_in({}), CgroupLimits());
  for (const char* text : {"", "\n", "max 100000\n", "-5 0\n", "lots\n", "9223372036854771712\n",
                           "99999999999999999999999 1\n"}) {
    EXPECT_EQ(limits_in(container(text, text)), CgroupLimits()) << text;
  }
  EXPECT_EQ(limits_in(container("max\n", "5 0\n")), CgroupLimits());
}

class InAContainer : public EveryMode {
 protected:
  // With 12 MiB alive, and garbage that grows old before it dies.
  std::size_t largest_heap(Options options) {
    struct Page : Node {
      std::array<char, 4000> bytes;
    };
    options.heap_growth_percent = 300;
    options.thresholds = Thresholds{1'000'000, 10, 10};
    options.background_thread = false;
    restart(options);
    std::vector<Ref<Page>> pages(3000);
    std::size_t largest = 0;
    for (std::size_t i = 0; i < 8 * pages.size(); ++i) {
      Ref<Page>& slot = pages[i % pages.size()];
      // No count falls, so that only the heap's growth can bring a collection.
      if (Page* old = slot.get()) old->other = std::move(slot);
      slot = make<Page>();
      if (i % 64 == 0) largest = std::max(largest, runtime().stats().heap_bytes);
    }
    return largest;
  }
};
FTGC_IN_EVERY_MODE(InAContainer);

TEST_P(InAContainer, TheCollectorKeepsTheHeapWellBelowTheMemoryLimit) {
  const ProvidedFiles files(container(std::to_string(30 * kMebibyte), "max 100000"));
  EXPECT_LT(largest_heap({}), 27 * kMebibyte);
  EXPECT_GT(largest_heap({.soft_heap_limit = SIZE_MAX}), 30 * kMebibyte);
}

TEST_P(InAContainer, AShareOfOneCoreStartsNoWorkers) {
  const auto has_workers = [this](unsigned asked) {
    restart({.workers = asked});
    detail::collector().workers.prepare_for(SIZE_MAX);
    return detail::collector().workers.are_worth_it(SIZE_MAX);
  };
  if (!has_workers(2)) GTEST_SKIP() << "this machine has one core";
  const ProvidedFiles files(container("max", "50000 100000"));
  EXPECT_FALSE(has_workers(0));
  EXPECT_TRUE(has_workers(2));
}

}  // namespace
}  // namespace ftgc::test
