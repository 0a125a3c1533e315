#include <gtest/gtest.h>

#include <set>
#include <sstream>
#include <stdexcept>
#include <string>
#include <vector>

#include "tools/bench/driver/plan.h"
#include "tools/bench/driver/report.h"
#include "tools/bench/driver/targets.h"

namespace ftgc::bench {
namespace {

std::set<Cell> cells_of(const Plan& plan) {
  std::set<Cell> cells;
  for (const Workload& workload : plan) {
    for (const Case& each : workload.cases) {
      for (const std::string_view system : each.systems) {
        cells.emplace(workload.id_of(each), system);
      }
    }
  }
  return cells;
}

Runs runs_of(const std::vector<double>& times) {
  Runs runs;
  for (const double time : times) runs.finished.push_back({{"time_ms", time}});
  return runs;
}

TEST(Plan, RunsEverythingThatATargetNeeds) {
  const std::set<Cell> cells = cells_of(full_plan());
  for (const Target& target : all_targets()) {
    EXPECT_TRUE(cells.contains(target.value.cell)) << target.value.cell.first;
    EXPECT_TRUE(!target.divisor || cells.contains(target.divisor->cell)) << target.measure;
    if (!target.baseline) continue;
    EXPECT_TRUE(cells.contains(target.baseline->first.cell)) << target.measure;
    EXPECT_TRUE(cells.contains(target.baseline->second.cell)) << target.measure;
  }
}

TEST(Plan, SelectsByNameOrPatternAndScales) {
  const Plan plan = select(full_plan(), {{"garbage", "churn/?-*"}, {"gil"}, 0.5});
  const std::set<Cell> expected{
      {"garbage/1M", "gil"}, {"churn/1-thread", "gil"}, {"churn/2-threads", "gil"}};
  EXPECT_EQ(cells_of(plan), expected);
  EXPECT_EQ(plan.front().cases.front().job.size, 500'000U);
}

TEST(Plan, RefusesWhatMatchesNothing) {
  EXPECT_THROW(select(full_plan(), {{"trees", "shrubs"}, {}}), std::invalid_argument);
  EXPECT_THROW(select(full_plan(), {{}, {"stw", "java"}}), std::invalid_argument);
  EXPECT_THROW(select(full_plan(), {{"safepoint"}, {"gil"}}), std::invalid_argument);
}

TEST(Plan, JudgesEachShapeAtBothSizes) {
  const Figures stw{{"peak_mib", 100}, {"mnodes_per_s", 10}, {"pause_max_us", 50'000}};
  const Figures enough{{"peak_mib", 119},
                       {"mnodes_per_s", 8.6},
                       {"pause_max_us", 999},
                       {"pause_p99_us", 500},
                       {"oversize_batches", 0}};
  const Figures too_little{{"peak_mib", 121},
                           {"mnodes_per_s", 8.4},
                           {"pause_max_us", 1001},
                           {"pause_p99_us", 501},
                           {"oversize_batches", 1}};
  const auto title_with = [&](const Figures& concurrent) {
    Results results;
    for (const Cell& cell : cells_of(select(full_plan(), {{"shapes"}, {}}))) {
      Figures figures = cell.second == "stw" ? stw : concurrent;
      if (cell.first.ends_with("crowded")) figures["pause_max_us"] *= 2;
      results[cell].finished = {figures};
    }
    return report_targets(all_targets(), results).table.title;
  };
  EXPECT_EQ(title_with(enough), "Targets: 83 met, 0 missed");
  EXPECT_EQ(title_with(too_little), "Targets: 0 met, 83 missed");
}

TEST(Job, SurvivesTheCommandLine) {
  const Job job{"churn", "parents", 10'000'000, 7, 2, 3, 0, 0.25, "stw", "a path=with spaces"};
  std::vector<std::string> words = to_arguments(job);
  std::vector<char*> arguments;
  arguments.reserve(words.size());
  for (std::string& word : words) arguments.push_back(word.data());
  const Job parsed = parse_job(arguments);
  Job::for_each_setting(
      [&](std::string_view name, auto member) { EXPECT_EQ(parsed.*member, job.*member) << name; });

  words.back() = "size=1M";
  arguments.back() = words.back().data();
  EXPECT_THROW(parse_job(arguments), std::invalid_argument);
}

class Judging : public testing::Test {
 protected:
  Verdict::Kind verdict(Target::Relation relation, double bound) {
    const Target target{"", {ours_, "time_ms"}, Term{theirs_, "time_ms"}, relation, bound};
    return judge(target, results_).kind;
  }

  const Cell ours_{"live/1M", "stw"};
  const Cell theirs_{"live/1M", "boehm"};
  Results results_{{ours_, runs_of({90, 10, 20})}, {theirs_, runs_of({30, 50})}};
};

TEST_F(Judging, ComparesTheRatioOfMedians) {
  using enum Target::Relation;
  for (const Target::Relation relation : {at_most, at_least, exactly}) {
    EXPECT_EQ(verdict(relation, 0.5), Verdict::Kind::met);
    EXPECT_EQ(verdict(relation, 0.51) == Verdict::Kind::met, relation == at_most);
    EXPECT_EQ(verdict(relation, 0.49) == Verdict::Kind::met, relation == at_least);
  }
}

TEST_F(Judging, ARatioMayBeComparedWithAnother) {
  const Cell large{"live/10x", "stw"};
  const Cell large_peer{"live/10x", "boehm"};
  Target target{
      "", {large, "time_ms"}, Term{large_peer, "time_ms"}, Target::Relation::at_most, 1.25};
  target.baseline = {{ours_, "time_ms"}, {theirs_, "time_ms"}};
  results_[large] = runs_of({300});
  results_[large_peer] = runs_of({400});
  EXPECT_EQ(judge(target, results_).measured, 1.5);
  EXPECT_EQ(judge(target, results_).kind, Verdict::Kind::missed);
  results_.erase(theirs_);
  EXPECT_EQ(judge(target, results_).kind, Verdict::Kind::not_measured);
}

TEST_F(Judging, APeerWithNoFigureDecidesNothing) {
  results_[theirs_].status = Runs::Status::too_slow;
  EXPECT_EQ(verdict(Target::Relation::at_most, 1), Verdict::Kind::not_measured);
  results_.erase(theirs_);
  EXPECT_EQ(verdict(Target::Relation::at_most, 1), Verdict::Kind::not_measured);
}

TEST_F(Judging, OneFailedRunOfFtgcMissesTheTarget) {
  results_[ours_].status = Runs::Status::failed;
  EXPECT_EQ(verdict(Target::Relation::at_most, 1), Verdict::Kind::missed);
}

TEST_F(Judging, OtherLoadIsNotedOnItsRowAndOnTheTargetsThatUseIt) {
  results_[ours_].other_load = 0.04;
  results_[theirs_].other_load = 0.4;
  const std::string note = "distorted: other load took 40% of the cores";
  const Table table =
      workload_table({"live", "", {"time_ms"}, {{"1M", {}, {"stw", "boehm"}}}}, results_);
  EXPECT_EQ(table.rows.at(0).back(), "");
  EXPECT_EQ(table.rows.at(1).back(), note);

  const Target alone{"", {ours_, "time_ms"}, {}, Target::Relation::at_most, 1};
  Target compared = alone;
  compared.divisor = {theirs_, "time_ms"};
  const Table targets = report_targets({alone, compared}, results_).table;
  EXPECT_EQ(targets.rows.at(0).back(), "");
  EXPECT_EQ(targets.rows.at(1).back(), note);
}

TEST_F(Judging, TheTableShowsMedianSpreadAndLead) {
  const Workload workload{"live", "a test", {"time_ms"}, {{"1M", {}, {"stw", "boehm"}}}};
  std::ostringstream output;
  print(workload_table(workload, results_), Format::markdown, output);
  EXPECT_EQ(output.str(),
            "\n### live: a test\n\n"
            "| case | system | runs | ms | spread | speed over best peer |\n"
            "| --- | --- | ---: | ---: | ---: | --- |\n"
            "| 1M | stw | 3 | 20.0 | 400% | 2.00× boehm |\n"
            "| 1M | boehm | 2 | 40.0 | 50% |  |\n");
}

}  // namespace
}  // namespace ftgc::bench
