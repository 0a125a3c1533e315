// Resident memory follows the live heap, whatever its threads do.
#include <sys/wait.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <fstream>
#include <iterator>
#include <latch>
#include <mutex>
#include <optional>
#include <vector>

#include "alloc/mimalloc_api.h"
#include "tests/platform/support.h"

namespace ftgc::test {
namespace {

class Footprint : public NewProcess {};
FTGC_IN_EVERY_MODE(Footprint);

enum class Attached : bool { no, yes };

// Threads that each run `job`, one at a time, and then sleep until this ends.
class Sleepers {
 public:
  template <class Job>
  Sleepers(Runtime& runtime, int count, Job job, Attached attached = Attached::yes) : done_(count) {
    for (int thread = 0; thread < count; ++thread) {
      threads_.emplace_back([this, &runtime, job, attached] {
        {
          const std::lock_guard turn(one_at_a_time_);
          std::optional<Attach> attach;
          if (attached == Attached::yes) attach.emplace(runtime);
          job();
        }
        done_.count_down();
        finish_.wait();
      });
    }
    done_.wait();
  }
  ~Sleepers() { finish_.count_down(); }
  Sleepers(const Sleepers&) = delete;
  Sleepers& operator=(const Sleepers&) = delete;

 private:
  std::mutex one_at_a_time_;
  std::latch done_, finish_{1};
  std::vector<std::jthread> threads_;
};

TEST_P(Footprint, OfTenThousandThreadsIsAtMost100KiBEach) {
  constexpr int kThreads = 10'000;
  rlimit most_threads{};
  getrlimit(RLIMIT_NPROC, &most_threads);
  if (most_threads.rlim_cur < 2 * kThreads) GTEST_SKIP() << "`ulimit -u` is too low";
  in_new_process([] {
    Runtime runtime(options());
    std::vector<Ref<Object>> kept;
    const Sleepers threads(runtime, kThreads, [&] {
      const auto list = make<List<Object>>();
      list->push(make<Small>());
      list->push(make<Leaf>());
      list->push(make<Medium>());
      kept.push_back(list);
    });
    EXPECT_LT(resident_bytes() / kThreads, 100U << 10U);
    // Linux allows 65,530, and each thread's stack takes two.
    std::ifstream maps("/proc/self/maps");
    EXPECT_LT(std::count(std::istreambuf_iterator(maps), {}, '\n'), 45'000);
    EXPECT_EQ(runtime.verify_heap(), std::vector<std::string>());
  });
}

template <class T>
void expect_a_pool_to_hold_about_one_document(const Options& options) {
  constexpr std::size_t kDocument = 16 * kMiB;
  Runtime runtime(options);
  const std::size_t before = resident_bytes();
  const Sleepers pool(runtime, 20, [] { make_chain<T>(kDocument); });
  EXPECT_LT(bytes_in_status("VmHWM") - before, 5 * kDocument);
  runtime.collect();
  EXPECT_LT(resident_bytes() - before, kDocument);
}

TEST_P(Footprint, OfAPoolThatTakesTurnsAtSmallObjectsIsAboutOneDocument) {
  in_new_process([] { expect_a_pool_to_hold_about_one_document<Small>(options()); });
}

TEST_P(Footprint, OfAPoolThatTakesTurnsAtLargerObjectsIsAboutOneDocument) {
  in_new_process([] { expect_a_pool_to_hold_about_one_document<Medium>(options()); });
}

// Such threads block with no word to ftgc, and make nothing that would bring a collection.
TEST_P(Footprint, OfAPoolThatNeverAttachesIsAboutOneDocumentToo) {
  in_new_process([] {
    struct Page : Object {
      std::array<char, 2000> text{};
    };
    constexpr std::size_t kDocument = 16 * kMiB;
    Runtime runtime(options());
    const std::size_t before = resident_bytes();
    const auto job = [] {
      std::vector<Ref<Page>> document(kDocument / sizeof(Page));
      for (Ref<Page>& page : document) page = make<Page>();
    };
    const Sleepers pool(runtime, 20, job, Attached::no);
    EXPECT_LT(bytes_in_status("VmHWM") - before, 5 * kDocument);
  });
}

TEST_P(Footprint, OfAPoolWhoseDocumentsAreTooSmallToCollapseIsBounded) {
  in_new_process([] {
    Runtime runtime(options());
    const std::size_t before = resident_bytes();
    const Sleepers pool(runtime, 100, [] { make_chain<Medium>(3 * kMiB); });
    EXPECT_LT(resident_bytes() - before, 64 * kMiB);
  });
}

// A survivor every few MiB keeps each of mimalloc's segments in use.
class Document {
 public:
  static constexpr std::size_t kBytes = 96 * kMiB;

  void build() {
    while (parts_.size() * 4 * kMiB < kBytes) {
      parts_.emplace_back(make_chain<Small>(2 * kMiB), make_chain<Medium>(2 * kMiB));
      survivors_.push_back(make<Small>());
    }
  }
  void expect_dropping_it_to_give_memory_back(Runtime& runtime) {
    const std::size_t before = resident_bytes();
    const Attach attach(runtime);
    parts_.clear();
    runtime.collect();
    EXPECT_LT(resident_bytes(), before / 4);
  }

 private:
  std::vector<std::pair<Ref<Small>, Ref<Medium>>> parts_;
  std::vector<Ref<Small>> survivors_;
};

TEST_P(Footprint, FallsWhenAThreadDropsItsOwnObjects) {
  in_new_process([] {
    Runtime runtime(options());
    const Attach attach(runtime);
    Document document;
    document.build();
    document.expect_dropping_it_to_give_memory_back(runtime);
  });
}

TEST_P(Footprint, FallsWhileTheThreadThatMadeTheObjectsSleeps) {
  in_new_process([] {
    Runtime runtime(options());
    Document document;
    const Sleepers maker(runtime, 1, [&] { document.build(); });
    document.expect_dropping_it_to_give_memory_back(runtime);
  });
}

TEST_P(Footprint, FallsAfterTheThreadThatStartedTheRuntimeAndMadeTheObjectsHasEnded) {
  in_new_process([] {
    std::unique_ptr<Runtime> runtime;
    Document document;
    std::jthread([&] {
      runtime = std::make_unique<Runtime>(options());
      const Attach attach(*runtime);
      document.build();
    }).join();
    document.expect_dropping_it_to_give_memory_back(*runtime);
  });
}

// The child's first thread gets the stack, and so the id, of the one that loaded mimalloc.
TEST_P(Footprint, FallsWithNoHarmInAChildThatLacksTheThreadThatStartedTheRuntime) {
  in_new_process([] {
    std::unique_ptr<Runtime> runtime;
    std::vector<Ref<Small>> nodes(50'000);
    struct Text : Object {
      int letter = 'a';
    };
    std::vector<Ref<Text>> texts(nodes.size());
    std::latch made(1), finish(1);
    const std::jthread starter([&] {
      runtime = std::make_unique<Runtime>(options());
      const Attach attach(*runtime);
      runtime->disable();
      for (Ref<Small>& node : nodes) node = make<Small>();
      for (Ref<Text>& text : texts) text = make<Text>();
      const Detach sleeping;
      made.count_down();
      finish.wait();
    });
    made.wait();
    const pid_t child = fork();
    if (child == 0) {
      std::jthread([&] {
        const Attach attach(*runtime);
        make_chain<Small>(20 * kMiB);
        runtime->collect();
      }).join();
      const auto is_intact = [](const Ref<Text>& text) { return text->letter == 'a'; };
      std::_Exit(std::ranges::all_of(texts, is_intact) ? 0 : 1);
    }
    int status = -1;
    waitpid(child, &status, 0);
    EXPECT_EQ(status, 0);
    finish.count_down();
  });
}

// Each thread fills huge pages of its own, the last only in part, and keeps one object.
TEST_P(Footprint, FallsToAPartlyFilledHugePageForEachThreadOrBelow) {
  for (const bool makers_end : {false, true}) {
    in_new_process([makers_end] {
      constexpr std::size_t kThreads = 32;
      Runtime runtime(options());
      const std::size_t before = resident_bytes();
      std::vector<Ref<Small>> survivors(kThreads);
      std::vector<Ref<Medium>> documents(kThreads);
      std::latch made(kThreads), finish(1);
      std::vector<std::jthread> makers;
      makers.reserve(kThreads);
      for (std::size_t index = 0; index < kThreads; ++index) {
        makers.emplace_back([&, index] {
          const Attach attach(runtime);
          survivors[index] = make<Small>();
          documents[index] = make_chain<Medium>(4 * kMiB + kMiB / 4);
          const Detach sleeping;
          made.count_down();
          finish.wait();
        });
      }
      made.wait();
      if (makers_end) {
        finish.count_down();
        makers.clear();
      }
      // Not on the thread that loaded mimalloc, which can do more.
      std::jthread([&] {
        const Attach attach(runtime);
        documents.clear();
        runtime.collect();
      }).join();
      // Version 2 keeps the part of that page which it did not ask for.
      const std::size_t each = detail::mimalloc::heaps_take_segments() ? 5 * kMiB / 2 : kMiB / 2;
      EXPECT_LT(resident_bytes() - before, kThreads * each);
      if (!makers_end) finish.count_down();
    });
  }
}

// The heap never holds more than one document, so it has no fall to show for them.
TEST_P(Footprint, FallsOnRequestAfterManySmallThreadsHaveEnded) {
  in_new_process([] {
    constexpr std::size_t kThreads = 48;
    Options turns_come_quickly = options();
    turns_come_quickly.switch_interval = std::chrono::microseconds(50);
    Runtime runtime(turns_come_quickly);
    const std::size_t before = resident_bytes();
    std::vector<Ref<Small>> survivors(kThreads);
    std::atomic<std::size_t> turn = 0;
    std::vector<std::jthread> makers;
    makers.reserve(kThreads);
    for (std::size_t index = 0; index < kThreads; ++index) {
      makers.emplace_back([&, index] {
        const Attach attach(runtime);
        poll_until([&] { return turn == index; });
        survivors[index] = make<Small>();
        make_chain<Small>(3 * kMiB / 2);
        ++turn;
        poll_until([&] { return turn == kThreads; });
      });
    }
    makers.clear();
    runtime.collect();
    EXPECT_LT(resident_bytes() - before, kThreads * kMiB / 2);
  });
}

// The system's flags for the mapping that holds the address: "hg" asks for huge pages, and "nh"
// refuses them even where they are always on.
std::string mapping_flags(const void* address) {
  std::ifstream maps("/proc/self/smaps");
  bool holds = false;
  for (std::string line; std::getline(maps, line);) {
    char* rest = nullptr;
    const std::uintptr_t start = std::strtoull(line.c_str(), &rest, 16);
    const auto sought = reinterpret_cast<std::uintptr_t>(address);
    if (*rest == '-') holds = start <= sought && sought < std::strtoull(rest + 1, nullptr, 16);
    if (holds && line.starts_with("VmFlags:")) return line;
  }
  return "";
}

TEST_P(Footprint, HasHugePagesOnlyWhereAThreadHasMadeMuch) {
  if (!std::ifstream("/sys/kernel/mm/transparent_hugepage/enabled")) GTEST_SKIP();
  in_new_process([] {
    Runtime runtime(options());
    std::vector<Ref<Small>> kept;
    const Sleepers threads(runtime, 200, [&] { kept.push_back(make<Small>()); });
    EXPECT_THAT(mapping_flags(kept.back().get()), testing::HasSubstr(" nh"));
    EXPECT_LT(resident_bytes(), 40 * kMiB);
    const Attach attach(runtime);
    Ref<Small> many = make_chain<Small>(16 * kMiB);
    // The first 2 MiB of a segment do not show that a thread has made much.
    Ref<Small> more;
    if (reinterpret_cast<std::uintptr_t>(many.get()) % (32 * kMiB) < 4 * kMiB) {
      more = std::exchange(many, make_chain<Small>(4 * kMiB));
    }
    const void* place = many.get();
    EXPECT_THAT(mapping_flags(place), testing::HasSubstr(" hg"));
    many = more = nullptr;
    runtime.collect();
    EXPECT_THAT(mapping_flags(place), testing::HasSubstr(" nh"));
  });
}

}  // namespace
}  // namespace ftgc::test
