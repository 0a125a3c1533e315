// A host that uses the C API alone, except to collect by the routes other than `ftgc_collect`.
#pragma once

#include <ftgc/ftgc_c.h>
#include <gtest/gtest.h>

#include <algorithm>
#include <array>
#include <atomic>
#include <cstddef>
#include <functional>
#include <mutex>
#include <string>
#include <thread>
#include <utility>
#include <vector>

#include "tests/support/every_route.h"

namespace ftgc::test {

struct Pair {
  ftgc_object base;
  Pair* next;
  void* other;
};

inline constexpr std::array kPairEdges{offsetof(Pair, other), offsetof(Pair, next)};

// Whether the call failed with `status`, and with a message that holds `words`.
inline testing::AssertionResult last_failure_is(ftgc_status status, const std::string& words) {
  const std::string message = ftgc_last_error_message();
  if (ftgc_last_error() == status && message.find(words) != std::string::npos) {
    return testing::AssertionSuccess();
  }
  return testing::AssertionFailure() << "status " << ftgc_last_error() << ": " << message;
}
inline testing::AssertionResult refused(ftgc_status result, const std::string& words) {
  if (result != FTGC_ERROR_MISUSE) return testing::AssertionFailure() << "returned " << result;
  return last_failure_is(FTGC_ERROR_MISUSE, words);
}
inline testing::AssertionResult refused(const void* result, const std::string& words) {
  return refused(result == nullptr ? FTGC_ERROR_MISUSE : FTGC_OK, words);
}

// A runtime in the mode under test, with automatic collection off and this thread attached. A
// diagnostic that the test does not take, or an object that it does not free, fails it.
class CApi : public testing::TestWithParam<Way> {
 public:
  ftgc_runtime* runtime = nullptr;
  std::atomic<int> made{0};
  std::atomic<int> destroyed{0};
  std::function<void(Pair*)> on_finalize;

  static CApi& host_of(const void* object) {
    return *static_cast<CApi*>(ftgc_type_context(ftgc_type_of(object)));
  }
  static void finalize(void* self) { host_of(self).on_finalize(static_cast<Pair*>(self)); }

  // The same struct, described by a table and by slots.
  ftgc_type_spec listed_pair() {
    ftgc_type_spec spec = leaf();
    spec.edge_offsets = kPairEdges.data();
    spec.edge_count = kPairEdges.size();
    return spec;
  }
  ftgc_type_spec traversed_pair() {
    ftgc_type_spec spec = leaf();
    spec.traverse = [](void* self, ftgc_visit_fn visit, void* arg) {
      FTGC_VISIT(static_cast<Pair*>(self)->next);
      FTGC_VISIT(static_cast<Pair*>(self)->other);
      return 0;
    };
    spec.clear = [](void* self) {
      FTGC_CLEAR(static_cast<Pair*>(self)->next);
      FTGC_CLEAR(static_cast<Pair*>(self)->other);
    };
    return spec;
  }
  std::array<ftgc_type_spec, 2> both_pairs() { return {listed_pair(), traversed_pair()}; }
  ftgc_type_spec leaf() {
    ftgc_type_spec spec{};
    spec.struct_size = sizeof spec;
    spec.name = "pair";
    spec.size = sizeof(Pair);
    spec.context = this;
    // Relaxed, so that it hides no race.
    spec.destroy = [](void* self) {
      host_of(self).destroyed.fetch_add(1, std::memory_order_relaxed);
    };
    return spec;
  }

  // The type lasts until the runtime stops.
  ftgc_type* define(const ftgc_type_spec& spec) {
    types_.push_back(ftgc_type_new(&spec));
    EXPECT_NE(types_.back(), nullptr) << ftgc_last_error_message();
    return types_.back();
  }
  template <class T = Pair>
  T* counted(void* object) {
    EXPECT_NE(object, nullptr) << ftgc_last_error_message();
    made.fetch_add(1, std::memory_order_relaxed);
    return static_cast<T*>(object);
  }
  Pair* make(ftgc_type* type) { return counted(ftgc_new(type)); }
  static Pair* newref(Pair* pair) { return static_cast<Pair*>(ftgc_newref(pair)); }
  // A cycle of two.
  Pair* make_ring(ftgc_type* type) {
    Pair* first = make(type);
    FTGC_SETREF(first->next, make(type));
    FTGC_SETREF(first->next->next, newref(first));
    return first;
  }
  [[nodiscard]] int alive() const { return made - destroyed; }

  static int32_t mode_under_test() {
    return ftgc_parse_mode(std::string(to_string(GetParam().mode)).c_str());
  }
  // As EveryRoute::collect, and returns how many objects it freed.
  [[nodiscard]] std::size_t collect() const {
    if (GetParam().route != Route::collect) {
      Runtime& same = *reinterpret_cast<Runtime*>(runtime);
      if (GetParam().old_garbage) cli::make_all_old(same);
      return cli::collect_by(same, GetParam().route).collected;
    }
    std::size_t collected = SIZE_MAX;
    EXPECT_EQ(ftgc_collect(runtime, FTGC_ALL_GENERATIONS, &collected), FTGC_OK);
    return collected;
  }
  [[nodiscard]] ftgc_stats stats() const {
    ftgc_stats result{};
    result.struct_size = sizeof result;
    EXPECT_EQ(ftgc_get_stats(runtime, &result), FTGC_OK);
    return result;
  }

  // Runs `body` on `count` new threads, which are not attached, and waits detached.
  static void on_threads(std::size_t count, const std::function<void()>& body) {
    ftgc_scope waiting;
    ASSERT_EQ(ftgc_detach(&waiting), FTGC_OK);
    std::vector<std::jthread> threads(count);
    for (std::jthread& thread : threads) thread = std::jthread(body);
    threads.clear();
    ASSERT_EQ(ftgc_end(&waiting), FTGC_OK);
  }
  void on_attached_threads(std::size_t count, const std::function<void()>& body) const {
    on_threads(count, [&] {
      ftgc_scope attached;
      ASSERT_EQ(ftgc_attach(&attached, runtime), FTGC_OK);
      body();
      ASSERT_EQ(ftgc_end(&attached), FTGC_OK);
    });
  }

  ftgc_options options() {
    ftgc_options result{};
    result.struct_size = sizeof result;
    result.mode = mode_under_test();
    result.flags = FTGC_OPTION_DISABLED | FTGC_OPTION_IGNORE_ENVIRONMENT | FTGC_OPTION_NO_TIMER |
                   FTGC_OPTION_IGNORE_PROCESS_MEMORY;
    result.diagnostic_context = this;
    result.on_diagnostic = [](void* context, int32_t kind, const char* message) {
      auto& host = *static_cast<CApi*>(context);
      const std::lock_guard lock(host.diagnostics_mutex_);
      host.diagnostics_.emplace_back(kind, message);
    };
    return result;
  }
  void restart(const ftgc_options& given) {
    stop();
    runtime = ftgc_runtime_new(&given);
    ASSERT_EQ(ftgc_attach(&attached_, runtime), FTGC_OK) << ftgc_last_error_message();
  }
  void stop() {
    if (runtime == nullptr) return;
    std::ranges::for_each(std::exchange(types_, {}), ftgc_decref);
    EXPECT_EQ(ftgc_end(&attached_), FTGC_OK);
    ftgc_runtime_free(std::exchange(runtime, nullptr));
  }
  std::vector<std::pair<int32_t, std::string>> take_diagnostics() {
    const std::lock_guard lock(diagnostics_mutex_);
    return std::exchange(diagnostics_, {});
  }

 protected:
  void SetUp() override { restart(options()); }
  void TearDown() override {
    if (runtime != nullptr) {
      EXPECT_EQ(ftgc_verify_heap(runtime), FTGC_OK) << ftgc_last_error_message();
    }
    stop();
    EXPECT_EQ(alive(), 0);
    for (const auto& [kind, message] : take_diagnostics()) ADD_FAILURE() << message;
  }

 private:
  ftgc_scope attached_{};
  std::vector<ftgc_type*> types_;
  std::mutex diagnostics_mutex_;
  std::vector<std::pair<int32_t, std::string>> diagnostics_;
};

inline std::vector<Way> every_mode_by_collect() {
  std::vector<Way> ways = every_way(false);
  std::erase_if(ways, [](const Way& way) { return way.route != Route::collect; });
  return ways;
}

}  // namespace ftgc::test

// NOLINTBEGIN(bugprone-macro-parentheses): the argument names a class
#define FTGC_C_SUITE_BY(Suite, ways)          \
  class Suite : public ::ftgc::test::CApi {}; \
  INSTANTIATE_TEST_SUITE_P(, Suite, ::testing::ValuesIn(::ftgc::test::ways), ::ftgc::test::way_name)
// NOLINTEND(bugprone-macro-parentheses)

#define FTGC_C_SUITE(Suite) FTGC_C_SUITE_BY(Suite, every_mode_by_collect())
// By every route too, with young garbage and with old.
#define FTGC_C_ROUTE_SUITE(Suite) FTGC_C_SUITE_BY(Suite, every_way(true))
