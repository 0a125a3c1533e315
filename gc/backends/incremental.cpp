#include "gc/backends/incremental.h"

#include <algorithm>
#include <utility>

#include "gc/trace/trial_deletion.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

constexpr double kCostOfSkipping = 0.125;  // a marked object, against testing one
constexpr std::size_t kEdgesOfAWideObject = 256;
constexpr std::size_t kEdgesForAMember = 4;

ObjectList& gray_list() noexcept { return object_lists[index_of(Space::untracked)]; }

ObjectList& watched_list() noexcept { return object_lists[index_of(Space::testing)]; }

void move_to_list(ObjectList& list, Header* object) noexcept {
  Links& links = links_of(object);
  links.unlink();
  list.push_back(links, links.space());
}

struct MarkVisited {
  static bool enter(Header* /*object*/) noexcept { return true; }
  static bool resume(Header* /*object*/) noexcept { return true; }
  static void prefetch(Header* target) noexcept { ListMarks::prefetch_space(target); }
  bool reach(Header* target) noexcept {
    const Space space = ListMarks::space(target);
    if (space == visited || !is_collectable(space)) return false;
    ListMarks::label(target, visited);
    --ledger.objects[index_of(space)];
    ++ledger.objects[index_of(visited)];
    ++marked;
    return true;
  }

  Ledger& ledger;
  Space visited;
  std::size_t& marked;
};

}  // namespace

void IncrementalBackend::begin_pass(Ledger& ledger) noexcept {
  std::swap(pending_, visited_);
  stage_ = Stage::marking;
  marked_ = 0;
  MarkVisited mark{ledger, visited_, marked_};
  root_list.for_each_target([&](Header* target) {
    if (mark.reach(target)) move_to_list(gray_list(), target);
  });
}

void IncrementalBackend::mark_slice(Ledger& ledger, Increment& increment) {
  Tracer<MarkVisited> tracer({ledger, visited_, marked_});
  while (increment.credit_left() > 0) {
    while (tracer.stacked() < tracer.kBatch && !gray_list().empty()) {
      tracer.push(gray_list().front());
      move_to_list(list(visited_), gray_list().front());
    }
    if (tracer.done()) break;
    increment.marking_work += static_cast<double>(tracer.step());
  }
  const std::size_t edge_work =
      tracer.abandon([](Header* object) { move_to_list(gray_list(), object); });
  increment.marking_work += static_cast<double>(pacer::excess(edge_work, pacer::kFreeEdgeWork));
  if (!gray_list().empty()) return;

  stage_ = Stage::testing;
  // What the roots reach is a measure of the live heap that needs no full collection.
  const auto objects = static_cast<double>(std::max(accounts.collectable_objects(), marked_ + 1));
  const double share = static_cast<double>(marked_) / objects;
  const auto live = static_cast<std::size_t>(static_cast<double>(accounts.bytes()) * share);
  accounts.set_live_bytes(std::max(accounts.live_bytes(), live));
}

// False if that object was marked, and has only moved to its list.
bool IncrementalBackend::add_closure_of_front(ListSet& set, ObjectList& from,
                                              Increment& increment) {
  Header* seed = from.front();
  if (ListMarks::space(seed) == visited_) {
    move_to_list(list(visited_), seed);
    return false;
  }
  // While marking goes on, a closure over pending objects could take in the whole live heap.
  const Space also = stage_ == Stage::testing ? pending_ : Space::young;
  const auto add = [&](Header* object, Space space) {
    if (space == pending_) {
      ++increment.member_work;
      if ((object->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0)
        increment.weak_targets.push_back(object);
    }
    set.add(object);
  };
  std::size_t next = set.size();
  for (add(seed, ListMarks::space(seed)); next < set.size(); ++next) {
    constexpr std::size_t kLookAhead = 8;
    if (next + kLookAhead < set.size() &&
        (type_of(set[next + kLookAhead]).flags & kCustomTraced) == 0) {
      for_each_target(set[next + kLookAhead], ListMarks::prefetch_space);
    }
    std::size_t edges = 0;
    const auto follow = [&](Header* target) {
      ++edges;
      const Space space = ListMarks::space(target);
      if (space == Space::young || space == also) add(target, space);
    };
    for_each_target(set[next], follow);
    increment.edge_work += pacer::excess(edges, kEdgesOfAWideObject) / kEdgesForAMember;
    if (may_have_ephemerons()) for_each_entry_keyed_by(set[next], follow);
    // Whatever holds the weak reference may be garbage with its target.
    if ((type_of(set[next]).flags & kWeakCell) != 0) {
      if (Header* target = watched_by(set[next])) follow(target);
    }
  }
  return true;
}

void IncrementalBackend::test_increment(CollectionState& state, Increment& increment) {
  const std::size_t young = accounts.objects(Space::young);
  // A large closure is paid off first. Otherwise each young object that points into a large graph
  // would bring the whole of it into an increment again.
  if (stage_ == Stage::between_passes && increment.credit > 0) begin_pass(state.self.ledger);
  if (stage_ == Stage::marking) {
    state.begin(Phase::mark_roots);
    mark_slice(state.self.ledger, increment);
    state.begin(Phase::select);
  }
  const bool marking = stage_ == Stage::marking;
  // A long young list may be one live graph, which marking will get to in smaller steps.
  const std::size_t most_young = marking && young > increment.most_young ? 0 : increment.most_young;

  ListSet set(state, visited_);
  while (!marking && increment.credit_left() > 0 && !list(pending_).empty()) {
    if (!add_closure_of_front(set, list(pending_), increment)) {
      increment.member_work += kCostOfSkipping;
    }
  }
  const std::size_t old_members = set.size();
  for (std::size_t skipped = 0;
       set.size() - old_members + skipped / 8 < most_young && !list(Space::young).empty();) {
    if (!add_closure_of_front(set, list(Space::young), increment)) ++skipped;
  }
  if (!marking && list(pending_).empty() && list(Space::young).empty()) {
    stage_ = Stage::between_passes;
    watched_list().for_each([&](Header* object) { set.add(object); });
  }
  run_trial_deletion(set, state);
  if (stage_ != Stage::between_passes &&
      spare_if_watched(std::move(increment.weak_targets), state)) {
    for (Header* object : state.survivors()) move_to_list(watched_list(), object);
  }
  // Which members were young is forgotten, so this takes as few of them for dead as could be.
  increment.young_survivors = pacer::excess(young, pacer::excess(state.dead, old_members));
}

CollectResult IncrementalBackend::collect_increment(Mutator& self, Reason reason,
                                                    Increment increment) noexcept {
  const bool was_in_pass = stage_ != Stage::between_passes || increment.credit > 0;
  auto [result, report] =
      run_collection(self, *this, {CollectionEvent::Kind::increment, reason, 1},
                     [&](CollectionState& state) { test_increment(state, increment); });
  report.ends_pass = was_in_pass && stage_ == Stage::between_passes;
  if (report.ends_pass) services().statistics.note_pass();
  report.marking_work = increment.marking_work;
  report.closure_work = increment.closure_work();
  report.young_survivors = increment.young_survivors;
  learn(report);
  return result;
}

void IncrementalBackend::carry_out(Mutator& self, const pacer::Action& action) noexcept {
  if (action.work == pacer::Work::increment) {
    collect_increment(self, action.reason, {action.old_work, SIZE_MAX});
  } else if (action.work == pacer::Work::promotion) {
    const pacer::Report report{action.work, action.reason, measure()};
    list(Space::young).for_each([&](Header* object) {
      move_object(self.ledger, object, visited_);
    });
    accounts.post(self.ledger);
    learn(report);
  } else {
    Backend::carry_out(self, action);
  }
}

CollectResult IncrementalBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  if (generation == 1) return collect_increment(self, reason, {pacer::kStepObjects, SIZE_MAX});
  const bool full = generation == 2;
  const Plan plan{full ? CollectionEvent::Kind::full : CollectionEvent::Kind::young, reason,
                  generation};
  return collect_once(self, *this, plan, [&](CollectionState& state) {
    if (full) stage_ = Stage::between_passes;
    test_lists(state, full ? Space::old : Space::young, visited_);
  });
}

CollectResult IncrementalBackend::take_step(Mutator& self) noexcept {
  CollectResult result =
      collect_increment(self, Reason::requested, {pacer::kStepObjects, pacer::kStepObjects});
  if (stage_ != Stage::between_passes && result.status == CollectResult::Status::done) {
    result.status = CollectResult::Status::more;
  }
  return result;
}

}  // namespace ftgc::detail
