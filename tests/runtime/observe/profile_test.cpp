#include <cstdlib>
#include <sstream>

#include "gc/usage/sampling.h"
#include "tests/runtime/observe/support.h"
#include "tests/support/every_mode.h"
#include "tests/support/nodes.h"

// A profile leaves out the innermost frames of the namespace ftgc, so the sites lie outside it.
namespace profiled {

struct Crumb : ftgc::Object {};
struct Loaf : ftgc::Object {
  ftgc::Field<Loaf> next;
  std::array<char, 1000> bytes{};
  using Edges = ftgc::Edges<&Loaf::next>;
};
using Kept = std::vector<ftgc::Ref<ftgc::Object>>;

[[gnu::noinline]] inline void keep_crumbs(Kept& kept, int count) {
  for (int index = 0; index < count; ++index) kept.emplace_back(ftgc::make<Crumb>());
}
[[gnu::noinline]] inline void keep_loaves(Kept& kept, int count) {
  for (int index = 0; index < count; ++index) kept.emplace_back(ftgc::make<Loaf>());
}
[[gnu::noinline]] inline void drop_crumbs(int count) {
  for (int index = 0; index < count; ++index) ftgc::make<Crumb>();
}

}  // namespace profiled

namespace ftgc::test {
namespace {

FTGC_SUITE(HeapProfiles);
FTGC_SUITE_IN(ProfileFiles, Mode::stw);

double sampled_bytes(std::string_view type = {}) {
  const detail::Visit visit;
  double bytes = 0;
  for (const auto& sample : detail::live_samples()) {
    if (sample->type.ends_with(type)) bytes += sample->blocks * static_cast<double>(sample->bytes);
  }
  return bytes;
}

std::string pprof(const std::string& flags, const ScratchFile& profile) {
  const ScratchFile output;
  const std::string command =
      "go tool pprof " + flags + " '" + profile.name() + "' >'" + output.name() + "' 2>&1";
  EXPECT_EQ(std::system(command.c_str()), 0) << "this needs Go: " << output.read();
  return output.read();
}

// The first column of the line that has `name` in it.
std::string column_of(const std::string& table, const std::string& name) {
  std::istringstream lines(table);
  std::string first;
  for (std::string line; std::getline(lines, line);) {
    if (line.find(name) != std::string::npos) std::istringstream(line) >> first;
  }
  return first;
}

struct Refuses : Object {
  Refuses() { throw std::runtime_error("no"); }
};

TEST_P(HeapProfiles, EveryKindOfBlockIsSampledAndThenForgotten) {
  restart({.automatic = false, .heap_sample_bytes = 1});
  const std::size_t before = runtime().stats().heap_bytes;
  const auto expect_exact = [&] {
    EXPECT_NEAR(sampled_bytes(), static_cast<double>(runtime().stats().heap_bytes - before), 0.5);
  };
  bool was_called = false;
  {
    profiled::Kept kept;
    profiled::keep_crumbs(kept, 100);
    profiled::keep_loaves(kept, 10);
    profiled::drop_crumbs(100);
    kept.emplace_back(make<List<Node>>(1000U));
    kept.emplace_back(make<Type<Node>>("Made at run time")->make());
    const Vector<int> small(3);
    const Vector<int> large(3000);
    const WeakRef<Node> weak(make_ring(50), [&] { was_called = true; });
    EXPECT_THROW(make<Refuses>(), std::runtime_error);
    expect_exact();
    EXPECT_EQ(runtime().collect().collected, 50U);
    EXPECT_TRUE(was_called);
    expect_exact();
    on_threads(1, [&](int) { kept.resize(50); });
    runtime().collect();
    expect_exact();
  }
  runtime().collect();
  EXPECT_EQ(sampled_bytes(), 0);
}

// About 1600 samples each, so the margin is eight standard deviations.
TEST_P(HeapProfiles, EstimatesAreUnbiasedWhateverElseChangesTheAccounts) {
  restart({.heap_sample_bytes = 1000});
  profiled::Kept kept;
  ExternalBytes external;
  for (int round = 0; round < 2000; ++round) {
    profiled::keep_crumbs(kept, 25);
    external.set(round % 2 == 0 ? 5000 : 0);
    profiled::keep_loaves(kept, 1);
    Vector<char>(100).resize(700);
    profiled::drop_crumbs(30);
  }
  EXPECT_NEAR(sampled_bytes("Crumb") / (50'000 * sizeof(profiled::Crumb)), 1, 0.2);
  EXPECT_NEAR(sampled_bytes("Loaf") / (2000 * sizeof(profiled::Loaf)), 1, 0.2);
  EXPECT_EQ(sampled_bytes(detail::kStorageSample), 0);
}

TEST_P(HeapProfiles, ThreadsAllocateWhileOneWrites) {
  restart({.thresholds = Thresholds{200, 2, 2}, .heap_sample_bytes = 2000});
  const ScratchFile file;
  on_threads(3, [&](int index) {
    for (int round = 0; round < (index == 0 ? 2 : 300); ++round) {
      index == 0 ? write_heap_profile(runtime(), file.name()) : static_cast<void>(make_ring(20));
    }
  });
  EXPECT_TRUE(mentions(file.read(), "inuse_space"));
  runtime().collect();
  EXPECT_EQ(sampled_bytes(), 0);
}

TEST_P(ProfileFiles, PprofShowsTheLiveSitesAndTheirTypes) {
  restart({.heap_sample_bytes = 1});
  profiled::Kept kept;
  profiled::keep_crumbs(kept, 300);
  profiled::drop_crumbs(300);
  profiled::keep_loaves(kept, 20);
  kept.emplace_back(make<Type<Node>>("Odd \xff\n\"name\"")->make());
  const ScratchFile file;
  write_heap_profile(runtime(), file.name());

  const std::string bytes = pprof("-top -unit=B", file);
  EXPECT_EQ(column_of(bytes, "profiled::keep_crumbs"), "9600B") << bytes;
  EXPECT_FALSE(mentions(bytes, "drop_crumbs"));
  const std::string objects = pprof("-top -inuse_objects -tagfocus=type=Loaf", file);
  EXPECT_EQ(column_of(objects, "profiled::keep_loaves"), "20") << objects;
  EXPECT_FALSE(mentions(objects, "keep_crumbs"));
  EXPECT_TRUE(mentions(pprof("-tags", file), R"(Odd \xff\x0a"name")"));
}

TEST_P(ProfileFiles, TheOptionWritesWhatOutlivesTheRuntime) {
  const ScratchFile file;
  restart({.heap_sample_bytes = 1, .heap_profile = file.name()});
  profiled::Kept kept;
  profiled::keep_crumbs(kept, 10);
  stop();
  EXPECT_EQ(column_of(pprof("-top -inuse_objects", file), "keep_crumbs"), "10");
}

TEST_P(ProfileFiles, AFailureNamesItsCause) {
  const ScratchFile file;
  try {
    write_heap_profile(runtime(), file.name());
    ADD_FAILURE() << "there were no samples to write";
  } catch (const Error& error) {
    EXPECT_TRUE(mentions(error.what(), "set the option heap_sample_bytes"));
  }
  restart({.heap_profile = file.name()});
  const std::string missing = file.name() + "/profile";
  EXPECT_TRUE(mentions(system_error_from([&] { write_heap_profile(runtime(), missing); }),
                       "cannot create '" + missing));
  EXPECT_THROW(restart({.heap_profile = missing}), Error);
}

}  // namespace
}  // namespace ftgc::test
