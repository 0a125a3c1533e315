#include "tools/bench/driver/targets.h"

#include <array>
#include <utility>

#include "tools/bench/driver/figure_names.h"
#include "tools/bench/driver/systems.h"
#include "workloads/shape_names.h"

namespace ftgc::bench {
namespace {

using enum Target::Relation;

constexpr std::array kModes{"gil", "gil-incremental", "stw", "concurrent"};
constexpr std::string_view kRate = "mnodes_per_s";
// What "no faster than the job" allows: ten times the job may cost thirteen times as much.
constexpr double kAllowance = 1.3;

class TargetList {
 public:
  void limit(const Cell& cell, std::string_view figure, double bound) {
    targets_.push_back({std::string(heading_of(figure)), {cell, figure}, {}, at_most, bound});
  }

  void ratio(const Cell& cell, std::string_view figure, const Cell& other,
             Target::Relation relation, double bound) {
    std::string measure = std::string(heading_of(figure)) + ", over";
    if (other.second != cell.second) measure.append(" ").append(other.second);
    if (other.first != cell.first) measure.append(" ").append(other.first);
    targets_.push_back({measure, {cell, figure}, Term{other, figure}, relation, bound});
  }

  void against(const Cell& cell, std::string_view figure, std::string_view system,
               Target::Relation relation, double bound) {
    ratio(cell, figure, {cell.first, system}, relation, bound);
  }

  void own_ratio(const Cell& cell, std::string_view figure, std::string_view divisor,
                 Target::Relation relation, double bound) {
    std::string measure = std::string(heading_of(figure)).append(", over ");
    measure.append(heading_of(divisor));
    targets_.push_back({measure, {cell, figure}, Term{cell, divisor}, relation, bound});
  }

  // At least `share` of the other's speed, whichever way the figure runs.
  void as_fast(const Cell& cell, std::string_view figure, std::string_view system, double share) {
    higher_is_better(figure) ? against(cell, figure, system, at_least, share)
                             : against(cell, figure, system, at_most, 1 / share);
  }

  // At ten times the size, it keeps most of its ratio to Boehm.
  void keeps_pace(const Cell& usual, std::string_view figure) {
    constexpr double kKept = 0.8;
    as_fast({usual.first.substr(0, usual.first.find('/')) + "/10x", usual.second}, figure, "boehm",
            kKept);
    targets_.back().measure.append(", over that in ").append(usual.first);
    targets_.back().baseline = {{usual, figure}, {{usual.first, "boehm"}, figure}};
  }

  void bounded_memory(const Cell& cell) { own_ratio(cell, "peak_mib", "allowed_mib", at_most, 1); }

  std::vector<Target> take() { return std::move(targets_); }

 private:
  std::vector<Target> targets_;
};

void add_counting(TargetList& list) {
  for (const char* mode : kModes) {
    list.against({"refcount/owner", mode}, "pair_ns", "shared_ptr", at_most, 1 / 6.0);
  }
  for (const char* mode : {"stw", "concurrent"}) {
    const Cell hot{"hot/per-thread-2-threads", mode};
    list.ratio(hot, "pair_ns", {"hot/per-thread-1-thread", mode}, at_most, 1 / 1.7);
    list.ratio(hot, "pair_ns", {"hot/mortal-2-threads", "shared_ptr"}, at_most, 1 / 5.0);
  }
  for (const char* mode : {"stw", "concurrent"}) {
    for (const char* id : {"trees/1-thread", "trees/2-threads"}) {
      list.as_fast({id, mode}, kRate, "shared_ptr", 1);
    }
    list.as_fast({"trees/10x", mode}, kRate, "boehm", 1);
  }
  for (const char* mode : {"stw", "concurrent"}) {
    list.against({"handoff/10M", mode}, "mnodes_per_s", "shared_ptr", at_least, 1);
    list.bounded_memory({"handoff/10M", mode});
  }
  list.bounded_memory({"handoff/10x", "stw"});
}

void add_sharing(TargetList& list) {
  // How many times as fast as the standard library on two threads.
  const std::initializer_list<std::pair<std::string, double>> speeds{
      {"copy", 4}, {"search", 1.5}, {"dict", 3}, {"list", 1}, {"atomic", 1}, {"weak", 1}};
  for (const auto& [operation, speed] : speeds) {
    for (const char* mode : {"stw", "concurrent"}) {
      for (const char* how : {"", "-unattached"}) {
        const std::string id = "sharing/" + operation;
        list.own_ratio({id + "-1-thread" + how, mode}, "std_ns", "ns", at_least, 1);
        list.own_ratio({id + "-2-threads" + how, mode}, "std_ns", "ns", at_least, speed);
      }
    }
  }
}

void add_c_api(TargetList& list) {
  for (const char* mode : kModes) {
    for (const std::string workload : {"trees/", "churn/"}) {
      list.ratio({workload + "c", mode}, kRate, {workload + "traverse", mode}, at_least, 0.7);
    }
  }
}

void add_concurrent_beside_stw(TargetList& list) {
  for (const char* id :
       {"trees/1-thread", "trees/2-threads", "trees/10x", "handoff/10M", "churn/1-thread",
        "churn/2-threads", "aging/1-thread", "aging/2-threads", "objects/100k", "gcbench/acyclic",
        "gcbench/parents", "splay/acyclic", "splay/parents"}) {
    list.as_fast({id, "concurrent"}, kRate, "stw", 0.85);
    list.against({id, "concurrent"}, "peak_mib", "stw", at_most, 1.2);
  }
}

void add_full_collections(TargetList& list) {
  list.as_fast({"live/1M", "stw"}, "time_ms", "boehm", 8);
  for (const char* id : {"chain/1M", "wide/1M", "real/1M"}) {
    list.as_fast({id, "stw"}, "time_ms", "boehm", 1);
  }
  list.against({"live/1M-handle", "stw"}, "time_ms", "boehm", at_most, 1 / 2.5);
  list.ratio({"live/10x-2-workers", "stw"}, "time_ms", {"live/10x-1-worker", "stw"}, at_most,
             1 / 1.5);
  list.against({"garbage/1M", "stw"}, "time_ms", "cpython", at_most, 1 / 3.0);
}

void add_churn(TargetList& list) {
  const std::string id = "churn/2-threads";
  list.against({id, "gil"}, "mnodes_per_s", "cpython", at_least, 1.5);
  for (const char* peer : {"boehm", "cpython"}) {
    list.against({id, "stw"}, "mnodes_per_s", peer, at_least, 2);
    list.against({id, "concurrent"}, "mnodes_per_s", peer, at_least, 3);
  }
  list.against({id, "stw"}, "stall_max_us", "boehm", at_most, 1 / 3.0);
  list.against({id, "concurrent"}, "stall_max_us", "boehm", at_most, 1 / 20.0);
  const Cell alone{"churn/1-thread", "concurrent"};
  list.ratio({id, "concurrent"}, kRate, alone, at_least, 1.7);
  list.as_fast(alone, kRate, "cpython", 4);
  list.own_ratio({id, "stw"}, "pauses", "collections", exactly, 2);
  list.ratio({"churn/10x", "concurrent"}, "mnodes_per_s", {"churn/beside-10k", "concurrent"},
             at_least, 1 / kAllowance);
}

void add_aging(TargetList& list) {
  const Cell aging{"aging/1-thread", "concurrent"};
  for (const char* id : {"aging/1-thread", "aging/2-threads"}) {
    list.as_fast({id, "concurrent"}, kRate, "boehm", 1);
    list.against({id, "concurrent"}, "stall_max_us", "boehm", at_most, 1 / 10.0);
    list.against({id, "concurrent"}, "peak_mib", "boehm", at_most, 1.25);
  }
  list.as_fast({"aging/1-thread", "stw"}, kRate, "boehm", 0.7);
  for (const char* id : {"gcbench/parents", "splay/parents"}) {
    list.as_fast({id, "concurrent"}, kRate, "boehm", 0.7);
  }
  list.against({"splay/parents", "concurrent"}, "stall_max_us", "boehm", at_most, 1 / 4.0);
  list.against(aging, "pause_p99_us", "stw", at_most, 1 / 50.0);
  list.limit(aging, "pause_p99_us", 500);
  list.ratio({"aging/10x", "concurrent"}, "pause_p99_us", aging, at_most, 2);
}

void add_single_lock(TargetList& list) {
  for (const char* mode : {"gil", "gil-incremental"}) {
    for (const char* id : {"refcount/owner", "hot/mortal-2-threads"}) {
      list.as_fast({id, mode}, "pair_ns", "cpython", 1);
    }
    for (const char* id : {"live/1M", "garbage/1M", "chain/1M", "wide/1M", "real/1M"}) {
      list.as_fast({id, mode}, "time_ms", "cpython", 1);
    }
    for (const char* id :
         {"trees/1-thread", "trees/2-threads", "handoff/10M", "churn/1-thread", "churn/2-threads",
          "aging/1-thread", "aging/2-threads", "gcbench/acyclic", "gcbench/parents",
          "splay/acyclic", "splay/parents"}) {
      list.as_fast({id, mode}, kRate, "cpython", 1);
    }
  }
  list.as_fast({"trees/1-thread", "gil"}, kRate, "cpython", 3);
}

void add_interpreters(TargetList& list) {
  for (const char* mode : {"stw", "concurrent"}) {
    list.against({"objects/100k", mode}, "mnodes_per_s", "boehm", at_least, 1);
    list.ratio({"refcount/immortal", mode}, "pair_ns", {"refcount/owner", mode}, at_most, 1.5);
    list.ratio({"births/tail", mode}, "pair_ns", {"births/fixed", mode}, at_most, 2);
    list.ratio({"births/weak", mode}, "pair_ns", {"births/fixed", mode}, at_most, 12.5);
  }
}

void add_services(TargetList& list) {
  const Cell cell{"pubsub/2-threads", "concurrent"};
  list.as_fast(cell, "krequests_per_s", "shared_ptr", 0.95);
  list.against(cell, "request_p99_us", "shared_ptr", at_most, 1.25);
  list.against(cell, "peak_mib", "shared_ptr", at_most, 1.25);
}

void add_shapes(TargetList& list) {
  for (const std::string_view shape : workloads::kShapeNames) {
    const std::string id = std::string("shapes/").append(shape);
    const Cell large{id + "-10M", "concurrent"};
    for (const Cell& cell : {Cell{id + "-1M", "concurrent"}, large}) {
      list.limit(cell, "pause_p99_us", 500);
      list.limit({cell.first + "-crowded", cell.second}, "pause_max_us", 2000);
      list.limit(cell, "oversize_batches", 0);
      list.against(cell, "peak_mib", "stw", at_most, 1.2);
      list.against(cell, "mnodes_per_s", "stw", at_least, 0.85);
    }
    list.against(large, "pause_max_us", "stw", at_most, 1 / 50.0);
    // So that a shape which `stw` handles badly excuses nothing.
    if (shape != "rings") {
      list.ratio(large, "pause_max_us", {"shapes/rings-10M", "stw"}, at_most, 1 / 50.0);
    }
  }
}

void add_threads(TargetList& list) {
  for (const char* mode : {"stw", "concurrent"}) {
    list.ratio({"refcount/unattached", mode}, "pair_ns", {"refcount/owner", mode}, at_most,
               1 / 0.85);
    list.ratio({"trees/unattached", mode}, kRate, {"trees/1-thread", mode}, at_least, 0.85);
    for (const std::string workload : {"churn/", "trees/"}) {
      list.ratio({workload + "64-threads", mode}, kRate, {workload + "2-threads", mode}, at_least,
                 0.6);
    }
  }
  const Cell unattached{"churn/unattached", "concurrent"};
  const Cell attached{"churn/1-thread", "concurrent"};
  list.ratio(unattached, kRate, attached, at_least, 0.5);
  list.ratio(unattached, "peak_mib", attached, at_most, 1.5);
}

void add_memory(TargetList& list) {
  for (const std::string workload : {"churn/", "aging/"}) {
    for (const char* name : {"1-thread", "2-threads"}) {
      for (const char* mode : kModes) list.bounded_memory({workload + name, mode});
    }
    for (const char* mode : {"stw", "concurrent"}) list.bounded_memory({workload + "10x", mode});
  }
}

void add_scaling(TargetList& list) {
  const auto add = [&](const std::string& id, std::string_view figure, double growth) {
    for (const char* mode : {"stw", "concurrent"}) list.keeps_pace({id, mode}, figure);
    list.ratio({id.substr(0, id.find('/')) + "/10x", "stw"}, "peak_mib", {id, "stw"}, at_most,
               growth);
  };
  for (const char* id : {"live/1M", "chain/1M", "wide/1M", "real/1M"}) add(id, "time_ms", 10);
  for (const char* id : {"handoff/10M", "churn/1-thread", "aging/1-thread", "splay/parents"}) {
    add(id, kRate, 10);
  }
  // A complete tree grows by powers of two.
  for (const char* id : {"trees/2-threads", "gcbench/parents"}) add(id, kRate, 16);
  // Boehm sweeps lazily, and so has no such figure.
  list.ratio({"garbage/10x", "stw"}, "time_ms", {"garbage/1M", "stw"}, at_most, 10 * kAllowance);
  list.ratio({"garbage/10x", "stw"}, "peak_mib", {"garbage/1M", "stw"}, at_most, 10);
  // From eight threads, so that on a small machine both cases have more threads than cores.
  list.ratio({"safepoint/64-threads", "stw"}, "safepoint_p50_us", {"safepoint/8-threads", "stw"},
             at_most, 8 * kAllowance);
}

void add_runtime_costs(TargetList& list) {
  for (const char* id : {"grow/root", "grow/handle"}) {
    list.against({id, "gil-incremental"}, "time_ms", "gil", at_most, 1.3);
  }
  for (const char* mode : kModes) list.limit({"fork/frozen", mode}, "copied_percent", 2);
  for (const char* mode : kModes) {
    list.limit({"idle/start-up", mode}, "time_ms", 1.5);
    list.limit({"idle/start-up", mode}, "added_mib", 5);
  }
  for (const char* id : {"release/rings", "release/tree"}) {
    for (const char* mode : kModes) list.limit({id, mode}, "kept_percent", 10);
  }
}

}  // namespace

std::vector<Target> all_targets() {
  TargetList list;
  for (const auto add :
       {add_counting, add_sharing, add_c_api, add_concurrent_beside_stw, add_full_collections,
        add_churn, add_aging, add_single_lock, add_interpreters, add_services, add_shapes,
        add_threads, add_memory, add_scaling, add_runtime_costs}) {
    add(list);
  }
  return list.take();
}

Verdict judge(const Target& target, const Results& results) {
  bool ftgc_failed = false;
  const auto median = [&](const Term& term) -> std::optional<double> {
    const auto found = results.find(term.cell);
    if (found == results.end()) return std::nullopt;
    const Runs& runs = found->second;
    if (runs.status != Runs::Status::fine && !system_named(term.cell.second).is_peer) {
      ftgc_failed = true;
    }
    const std::optional<Summary> summary = runs.summary(term.figure);
    return summary ? std::optional(summary->median) : std::nullopt;
  };
  const auto ratio = [&](const Term& term, const std::optional<Term>& other) {
    const std::optional<double> value = median(term);
    const std::optional<double> divisor = other ? median(*other) : 1.0;
    return value && divisor && *divisor != 0 ? std::optional(*value / *divisor) : std::nullopt;
  };
  const std::optional<double> value = ratio(target.value, target.divisor);
  const std::optional<double> baseline =
      target.baseline ? ratio(target.baseline->first, target.baseline->second) : 1.0;
  if (ftgc_failed) return {Verdict::Kind::missed};
  if (!value || !baseline || *baseline == 0) return {Verdict::Kind::not_measured};

  const double measured = *value / *baseline;
  const bool too_high = measured > target.bound && target.relation != at_least;
  const bool too_low = measured < target.bound && target.relation != at_most;
  return {too_high || too_low ? Verdict::Kind::missed : Verdict::Kind::met, measured};
}

}  // namespace ftgc::bench
