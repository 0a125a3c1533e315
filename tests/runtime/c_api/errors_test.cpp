#include <stdexcept>

#include "tests/runtime/c_api/host.h"

namespace ftgc::test {
namespace {

FTGC_C_SUITE(CErrors);

// A struct as a later version of the header might declare it.
template <class Struct>
struct Grown {
  Struct known;
  std::uint64_t added;
};

TEST_P(CErrors, ABadSpecNamesItsFault) {
  const auto refuses = [&](const char* words, auto change) {
    ftgc_type_spec spec = listed_pair();
    change(spec);
    EXPECT_TRUE(refused(ftgc_type_new(&spec), words)) << words;
  };
  const auto refuses_offsets = [&](const char* words, std::array<std::size_t, 2> offsets) {
    refuses(words, [&](auto& spec) { spec.edge_offsets = offsets.data(); });
  };
  refuses("spec->struct_size is 0", [](auto& spec) { spec.struct_size = 0; });
  refuses("set it to the sizeof", [](auto& spec) { spec.struct_size -= sizeof(std::size_t); });
  refuses("spec->name is null", [](auto& spec) { spec.name = nullptr; });
  refuses("unknown bits: 64", [](auto& spec) { spec.flags = 64; });
  refuses("type \"pair\": size is 8", [](auto& spec) { spec.size = 8; });
  refuses("2 GiB", [](auto& spec) { spec.size = SIZE_MAX; });
  refuses("ftgc_var_object", [](auto& spec) { spec.size = 32, spec.item_size = 1; });
  refuses("power of two", [](auto& spec) { spec.alignment = 48; });
  refuses("array of pointers", [](auto& spec) { spec.flags = FTGC_TYPE_ITEMS_ARE_EDGES; });
  refuses("traverse and clear", [&](auto& spec) { spec.traverse = traversed_pair().traverse; });
  refuses("may list none", [&](auto& spec) {
    spec.traverse = traversed_pair().traverse;
    spec.clear = traversed_pair().clear;
  });
  refuses("edge_offsets and edge_count", [](auto& spec) { spec.edge_count = 0; });
  refuses("more than the struct holds", [](auto& spec) { spec.edge_count = 1000; });
  refuses("edge offset 32", [](auto& spec) { spec.item_size = 1; });  // where the count lies
  refuses_offsets("edge offset 24", {24, 32});
  refuses_offsets("edge offset 36", {32, 36});
  refuses_offsets("edge offset 48", {32, 48});
  refuses_offsets("listed twice", {40, 40});
}

TEST_P(CErrors, BadArgumentsAreNamed) {
  ftgc_scope scope;
  EXPECT_TRUE(refused(ftgc_type_new(nullptr), "ftgc_type_new: spec is null"));
  EXPECT_TRUE(refused(ftgc_new(nullptr), "ftgc_new: type is null"));
  EXPECT_TRUE(refused(ftgc_attach(&scope, nullptr), "runtime is null"));
  EXPECT_TRUE(refused(ftgc_attach(nullptr, runtime), "scope is null"));
  EXPECT_TRUE(refused(ftgc_critical_section(&scope, nullptr, nullptr), "first is null"));
  EXPECT_TRUE(refused(ftgc_end(&scope), "not open"));
  EXPECT_TRUE(refused(ftgc_weak_new(nullptr, nullptr, nullptr, nullptr), "target is null"));
  EXPECT_TRUE(refused(ftgc_add_listener(runtime, nullptr, nullptr), "on_event is null"));
  EXPECT_TRUE(refused(ftgc_get_thresholds(runtime, nullptr), "thresholds is null"));
  EXPECT_TRUE(refused(ftgc_collect(runtime, 3, nullptr), "generation"));
  EXPECT_TRUE(refused(ftgc_set_debug(runtime, 32), "unknown bits: 32"));
  EXPECT_TRUE(refused(ftgc_parse_mode("fast"), "unknown mode \"fast\""));
  EXPECT_TRUE(refused(ftgc_parse_mode(std::string(5000, 'x').c_str()), "unknown mode \"xxx"));

  Pair* pair = make(define(leaf()));
  EXPECT_TRUE(refused(ftgc_new(reinterpret_cast<ftgc_type*>(pair)), "not made by ftgc_type_new"));
  ftgc_decref(pair);
}

TEST_P(CErrors, EachThreadKeepsItsLastFailure) {
  EXPECT_EQ(ftgc_new(nullptr), nullptr);
  on_threads(1, [] { EXPECT_TRUE(refused(ftgc_mode(nullptr), "ftgc_mode")); });
  EXPECT_EQ(collect(), 0U);
  EXPECT_TRUE(last_failure_is(FTGC_ERROR_MISUSE, "ftgc_new"));
}

TEST_P(CErrors, ABadRuntimeIsRefused) {
  EXPECT_TRUE(refused(ftgc_runtime_new(nullptr), "ftgc_runtime_new"));
  stop();
  ftgc_options bad = options();
  bad.mode = 9;
  EXPECT_TRUE(refused(ftgc_runtime_new(&bad), "options->mode is 9"));
  bad = options();
  bad.flags = 1024;
  EXPECT_TRUE(refused(ftgc_runtime_new(&bad), "options->flags"));
  bad.struct_size = sizeof(void*);
  EXPECT_TRUE(refused(ftgc_runtime_new(&bad), "options->struct_size is 8"));
}

TEST_P(CErrors, StructsOfALaterVersionWorkUnlessTheyAskForMore) {
  Grown<ftgc_type_spec> spec{leaf(), 0};
  spec.known.struct_size = sizeof spec;
  EXPECT_NE(define(spec.known), nullptr);
  spec.added = 1;
  EXPECT_TRUE(refused(ftgc_type_new(&spec.known), "this version of ftgc does not have"));

  Grown<ftgc_stats> grown{{}, 1};
  EXPECT_TRUE(refused(ftgc_get_stats(runtime, &grown.known), "stats->struct_size is 0"));
  grown.known.struct_size = sizeof grown;
  EXPECT_EQ(ftgc_get_stats(runtime, &grown.known), FTGC_OK);
  EXPECT_EQ(grown.known.struct_size, sizeof grown);
  EXPECT_GT(grown.known.reserved_bytes, 0U);
  EXPECT_EQ(grown.added, 0U);
}

TEST_P(CErrors, TheHeapLimitIsAStatusAndTheRuntimeGoesOn) {
  ftgc_options small = options();
  small.heap_limit = 4U << 20U;
  restart(small);
  ftgc_type_spec spec = listed_pair();
  spec.size = 64U << 10U;
  ftgc_type* type = define(spec);
  std::vector<void*> held;
  while (void* object = ftgc_new(type)) {
    held.push_back(counted(object));
    ASSERT_LT(held.size(), 100U);
  }
  EXPECT_TRUE(last_failure_is(FTGC_ERROR_NO_MEMORY, "heap limit"));
  std::ranges::for_each(held, ftgc_decref);
  ftgc_decref(make(type));
}

TEST_P(CErrors, AnEdgeReportedTwiceFailsTheCollectionAndFreesNothing) {
  static std::atomic<bool> twice;
  twice = true;
  ftgc_type_spec spec = traversed_pair();
  spec.traverse = [](void* self, ftgc_visit_fn visit, void* arg) {
    FTGC_VISIT(static_cast<Pair*>(self)->next);
    if (twice) FTGC_VISIT(static_cast<Pair*>(self)->next);
    return 0;
  };
  ftgc_decref(make_ring(define(spec)));
  EXPECT_EQ(ftgc_collect(runtime, 2, nullptr), FTGC_ERROR_FAILED);
  EXPECT_TRUE(last_failure_is(FTGC_ERROR_FAILED, "gave up"));
  EXPECT_EQ(alive(), 2);
  const auto reports = take_diagnostics();
  ASSERT_FALSE(reports.empty());
  EXPECT_EQ(reports[0].first, FTGC_DIAGNOSTIC_BAD_TRAVERSE);
  EXPECT_EQ(ftgc_verify_heap(runtime), FTGC_ERROR_FAILED);
  twice = false;
  EXPECT_EQ(collect(), 2U);
}

TEST_P(CErrors, ALeakIsReportedByTheNameOfItsType) {
  ftgc_type* type = define(listed_pair());
  ftgc_make_immortal(type);
  Pair* leaked = make(type);
  stop();
  const auto reports = take_diagnostics();
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].first, FTGC_DIAGNOSTIC_LEAK);
  EXPECT_NE(reports[0].second.find("pair"), std::string::npos) << reports[0].second;
  ftgc_decref(leaked);
}

TEST_P(CErrors, AnExceptionFromAnObjectOfCppStopsAtTheBoundary) {
  void* object = ftgc_newref(static_cast<Object*>(
      ftgc::make<Finalizing>([](Finalizing&) { throw std::runtime_error("disk full"); }).get()));
  ftgc_decref(object);
  EXPECT_EQ(Counted::alive(), 0);
  const auto reports = take_diagnostics();
  ASSERT_EQ(reports.size(), 1U);
  EXPECT_EQ(reports[0].first, FTGC_DIAGNOSTIC_HOST_EXCEPTION);
}

}  // namespace
}  // namespace ftgc::test
