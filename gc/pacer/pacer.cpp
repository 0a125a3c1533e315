#include "gc/pacer/pacer.h"

#include <algorithm>
#include <utility>

#include "gc/pacer/throttle.h"

namespace ftgc::detail::pacer {

// Choosing

std::size_t Pacer::search_work_in_pause(const Config& config) const noexcept {
  return std::min({search_size_.objects(config.pause_goal), in_slice_, kLargestBatch});
}

Action Pacer::sizes(const Measurements& now) const noexcept {
  const Config& config = now.config;
  Action action;
  action.deadline = deadline(config.interval);

  action.types_to_await = unread_types_;
  action.death_patience = std::chrono::milliseconds(death_wait_.delay());
  if (config.mode == Mode::concurrent) {
    action.young_in_pause = std::min(young_size_.objects(config.pause_goal), in_slice_);
    action.batch_in_pause = batch_size_.objects(config.pause_goal);
    action.search_work_in_pause = search_work_in_pause(config);
    action.reach = barriers_.reach(action.search_work_in_pause);
    action.root_buffer_limit = barriers_.roots_in_pause(action.search_work_in_pause);
    action.has_backlog =
        now.young / (kRelabelledForOneTested * config.most_workers) > action.young_in_pause;
    action.tests_jointly = joint_tests_.is_next_joint();
    action.sets_barriers = barriers_.sets_next();
    action.barriers_pay = barriers_.pays();
    action.may_pause_again = now.now >= next_pause_of_pass_;
  }
  action.young_limit = young_.limit(now, old_work(now), action.young_in_pause, rebirth_.room());
  if (config.most_workers > 1 && now.own_young >= action.young_limit) {
    action.most_head_start = std::min(config.pause_goal / 2, kLongestHeadStart);
  }
  return action;
}

std::optional<Reason> Pacer::reason_for_pass(const Measurements& now,
                                             const Goal& goal) const noexcept {
  const Mode mode = now.config.mode;
  if (mode == Mode::concurrent) {
    if (now.scan.is_running || now.has_garbage_left) return std::nullopt;
    // Even a pass over an empty heap has the cost of some objects.
    const std::size_t fixed_work = least_allowance(now.config) / (4 * kUsualObjectBytes);
    if (aged_since_pass_ / kTurnover > old_work(now) + fixed_work) return Reason::allocation;
  }
  if (now.heap >= goal.trigger) {
    return mode == Mode::gil_incremental ? Reason::backstop : Reason::allocation;
  }
  if (now.objects() == 0) return std::nullopt;
  if (process_growth_.is_due(now)) return Reason::process_growth;
  if (now.now >= deadline(now.config.interval)) return Reason::timer;
  return std::nullopt;
}

Work Pacer::due_generation(const Measurements& now) const noexcept {
  const Thresholds& thresholds = now.config.thresholds;
  const std::size_t long_lived = std::min(survivors_of_pass_, now.old) + edge_work_;
  if (now.middle_collections > thresholds.old && aged_since_pass_ >= long_lived / kPromotedShare) {
    return Work::full;
  }
  return now.young_collections > thresholds.middle ? Work::middle : Work::young;
}

// Each thread that can test at once may have as many young objects as the limit.
Work Pacer::due_in_concurrent(const Measurements& now, const Action& sizes) const noexcept {
  const std::size_t limit = sizes.young_limit;
  if (now.young >= limit && std::max(now.own_young, now.young / width_) >= limit)
    return Work::young;
  const bool has_roots = are_roots_waiting_ || now.own_candidate_roots >= sizes.root_buffer_limit;
  return has_roots && now.now >= next_search_ ? Work::candidate_roots : Work::none;
}

void Pacer::choose_work(const Measurements& now, const Goal& goal, Action& action) const noexcept {
  const Mode mode = now.config.mode;
  if (const std::optional<Reason> reason = reason_for_pass(now, goal)) {
    action.work = mode == Mode::concurrent ? Work::start_pass : Work::full;
    action.reason = *reason;
  } else if (mode == Mode::concurrent) {
    action.work = due_in_concurrent(now, action);
    // Young garbage may own much memory too, and need not wait for the pass that is under way.
    if (action.work == Work::none && now.young != 0 && now.now >= last_young_ + kBetweenSamples &&
        process_growth_.is_due(now)) {
      action.work = Work::young;
      action.reason = Reason::process_growth;
    }
  } else if (now.young < action.young_limit) {
    action.work = Work::none;
  } else if (mode == Mode::gil_incremental) {
    const bool promotes = young_.may_skip_test() && increments_.is_heap_level(now);
    action.work = promotes ? Work::promotion : Work::increment;
    action.old_work = increments_.credit(now, action.work);
  } else {
    action.work = mode == Mode::gil ? due_generation(now) : Work::full;
  }
  // A pass would take what waits for drop_later for alive, and so raise the goal without end. The
  // throttle empties that list first.
  const bool is_for_growth =
      action.reason == Reason::allocation || action.reason == Reason::backstop;
  const bool is_pass = action.work == Work::full || action.work == Work::start_pass;
  const bool are_drops_behind =
      now.has_drops_left && (now.has_background || now.dropped_in_last_slice != SIZE_MAX);
  if (are_drops_behind && is_pass && is_for_growth && goal.urgency < kMostUrgency) {
    action.work = mode == Mode::concurrent ? due_in_concurrent(now, action) : Work::none;
    action.reason = Reason::allocation;
  }
  action.skips_test = action.reason == Reason::allocation && young_.may_skip_test();
}

Action Pacer::next(const Measurements& now) const noexcept {
  Action action = sizes(now);
  if (now.wanted != 0) {
    action.work = hard_limit_.next(now);
    action.reason = Reason::heap_limit;
    return action;
  }
  Goal goal = heap_goal_.of(now, rebirth_.room());
  const std::size_t process_urgency = process_growth_.urgency(now);
  goal.urgency = std::max(goal.urgency, process_urgency);
  action.allowance = goal.allowance;
  choose_work(now, goal, action);
  const std::size_t beyond_allowance = excess(now.heap, now.live + goal.allowance);
  action.is_last_resort = beyond_allowance > kLastResortExcess + goal.allowance;

  action.is_starved = beyond_allowance > kExcessWhenStarved + goal.allowance;
  action.awaits_late_threads =
      (action.work == Work::full || action.work == Work::start_pass) && now.unread_since != 0 &&
      now.heap > now.unread_since + now.unread_since / 2 + kLeastUnreadGrowth;
  // In `concurrent` the next pause would be long if young objects piled up meanwhile.
  const bool is_overdue =
      now.config.mode == Mode::concurrent
          ? now.heap >= goal.ceiling ||
                now.young >= 2 * width_ * std::max(action.young_in_pause, action.young_limit)
          : goal.urgency > 1;
  const bool must_wait = action.work != Work::none && now.is_another_collecting && is_overdue;
  const bool is_behind = process_urgency > 1 || heap_goal_.is_scan_behind(now, goal);
  action.throttle = throttle_for(now, goal, is_behind, must_wait);
  action.throttle.bytes_until_next =
      std::min(action.throttle.bytes_until_next, process_growth_.bytes_between_turns());
  return action;
}

// Learning

// It halves after a slice that overran, and otherwise grows slowly.
void Pacer::learn_slice_size(const Report& report, const Measurements& after) noexcept {
  if (report.work != Work::young && report.work != Work::candidate_roots) return;
  in_slice_ = std::exchange(overruns_, after.overruns) != after.overruns
                  ? std::min(in_slice_, report.parallel.most_by_one) / 2
                  : in_slice_ + in_slice_ / kProbeShare;
  in_slice_ = std::clamp(in_slice_, kFewestForSlowDestructors, kMostInPause);
}

void Pacer::learn_in_concurrent(const Report& report) noexcept {
  const Config& config = report.before.config;
  const Report::Parallel& parallel = report.parallel;
  const std::size_t budget = search_work_in_pause(config);
  if (report.work == Work::young || report.work == Work::start_pass) {
    aged_since_pass_ += report.before.young;
    last_young_ = report.resumed;
    young_size_.learn(report.pause, parallel.most_by_one);
    if (parallel.busy_workers == 0) return;
    barriers_.learn_from_young(report.survivors + parallel.untested);
    joint_tests_.learn(parallel.busy_workers, report.examined, report.survivors);
    width_ =
        joint_tests_.is_next_joint() ? 1 : std::min(parallel.busy_workers, config.most_workers);
    const std::size_t enough =
        ++young_since_search_ >= kLongestRootWait ? 1 : width_ * barriers_.roots_in_pause(budget);
    are_roots_waiting_ = are_roots_waiting_ || parallel.candidate_roots_left >= enough;
  } else if (report.work == Work::candidate_roots) {
    const bool was_sample = !barriers_.pays();
    search_size_.learn(report.pause, parallel.most_by_one);
    barriers_.learn_from_searches(parallel.searches, report.examined, report.collected, budget);
    const std::size_t enough =
        parallel.workers * barriers_.roots_in_pause(search_work_in_pause(config));
    are_roots_waiting_ = !was_sample && parallel.candidate_roots_left >= enough;
    young_since_search_ = 0;
    // Threads run for at least half as long as the pause stopped them.
    next_search_ =
        report.resumed + (barriers_.pays()
                              ? report.pause / 2
                              : kRestAfterSample * std::min(report.pause, config.pause_goal));
  } else if (report.work == Work::batch) {
    batch_size_.learn(report.pause, parallel.most_by_one);
    next_pause_of_pass_ = report.resumed + report.pause;
  } else if (report.work == Work::full) {
    are_roots_waiting_ = false;
  }
}

void Pacer::begin_pass(const Report& report) noexcept {
  const Measurements& before = report.before;
  pass_ = {report.reason, before.now, before.heap, before.live, before.resident};
  // Young collections would have found the young garbage, so it does not speak for the pass.
  pass_.collected = has_collected_young_ && report.reason == Reason::timer
                        ? excess(report.collected, before.young)
                        : report.collected;
  aged_before_pass_ = std::exchange(aged_since_pass_, 0);
  has_collected_young_ = false;
}

void Pacer::end_pass(const Report& report, const Measurements& after) noexcept {
  report.unread_types != 0 ? death_wait_.fail(kDeathWait) : death_wait_.ease(kDeathWait);
  unread_types_ = death_wait_.is_waiting() ? unread_types_ | report.unread_types : 0;
  if (report.work == Work::increment) return timer_.restart(after.now);

  std::size_t live_work = std::max(report.live_work, report.survivors);
  pass_.length = after.now - pass_.start;
  Duration reading = report.pause;
  survivors_of_pass_ = report.survivors;
  pass_.freed = excess(pass_.heap, after.live);
  if (report.work != Work::full) {
    const Measurements::Scan& scan = report.before.scan;
    heap_goal_.learn_from_scan(scan, report.peak_heap);
    live_work =
        static_cast<std::size_t>(static_cast<double>(scan.work_done) / kScanWorkForEachObject);
    survivors_of_pass_ = scan.objects_at_start;
    pass_.freed = scan.bytes_freed;
    rebirth_.learn(aged_before_pass_, report.reborn);
    // A scan's length says little, since it waits for the host and for destructors.
    reading = kTimeForScanWork * scan.work_done;
  }
  edge_work_ = excess(live_work, survivors_of_pass_);
  const double live_share =
      static_cast<double>(live_work) / static_cast<double>(live_work + pass_.collected + 1);
  pass_.live_cost = std::chrono::duration_cast<Duration>(live_share * reading);

  heap_goal_.learn_from_pass(pass_, after);
  hard_limit_.learn_from_pass(pass_, after);
  timer_.learn_from_pass(pass_, after);
  process_growth_.learn_from_pass(pass_, after);
}

void Pacer::learn(const Report& report, const Measurements& after) noexcept {
  const Mode mode = after.config.mode;
  young_.learn(report, after);
  hard_limit_.learn(report);
  if (mode == Mode::gil_incremental) increments_.learn(report, after);
  if (mode == Mode::concurrent) {
    learn_in_concurrent(report);
    learn_slice_size(report, after);
  } else if (report.work != Work::promotion) {
    rebirth_.learn(report.before.young, report.reborn);
  }

  if (report.work == Work::full || report.work == Work::start_pass) {
    begin_pass(report);
  } else if (report.work == Work::batch || report.work == Work::none) {
    pass_.collected += report.collected;
  } else {
    has_collected_young_ = true;
    if (report.work == Work::middle) aged_since_pass_ += report.survivors;
  }
  if (report.ends_pass) end_pass(report, after);
}

}  // namespace ftgc::detail::pacer
