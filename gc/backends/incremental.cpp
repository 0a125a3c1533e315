#include "gc/backends/incremental.h"

#include <algorithm>
#include <utility>

#include "gc/trace/exact_test.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

constexpr double kStepObjects = 8192;
// A closure this large costs several times what a full collection does for each object, and pauses
// as long. The debt leaves such a heap to the backstop until it has grown severalfold.
constexpr double kHugeClosure = 8 * kStepObjects;
constexpr double kCostOfHugeClosure = 24;
constexpr double kCostOfSkipping = 0.125;  // a marked object, against testing one

std::size_t old_objects() noexcept {
  return accounts.objects(Space::middle) + accounts.objects(Space::old);
}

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

// Reaching this goal brings the backstop, a full collection. Increments alone free a chain of dead
// cycles only one link a pass if they meet it from the wrong end.
pacer::Goals IncrementalBackend::goals() const noexcept {
  pacer::Goals goals = Backend::goals();
  goals.growth_percent += 30;
  return goals;
}

void IncrementalBackend::begin_pass(Ledger& ledger) noexcept {
  std::swap(pending_, visited_);
  stage_ = Stage::marking;
  marked_ = 0;
  MarkVisited mark{ledger, visited_, marked_};
  root_list.for_each_target([&](Header* target) {
    if (mark.reach(target)) move_to_list(gray_list(), target);
  });
}

void IncrementalBackend::mark_slice(Ledger& ledger) {
  Tracer<MarkVisited> tracer({ledger, visited_, marked_});
  while (credit_ > 0) {
    while (tracer.stacked() < tracer.kBatch && !gray_list().empty()) {
      tracer.push(gray_list().front());
      move_to_list(list(visited_), gray_list().front());
    }
    if (tracer.done()) break;
    credit_ -= static_cast<double>(tracer.step());
  }
  tracer.abandon([](Header* object) { move_to_list(gray_list(), object); });
  if (!gray_list().empty()) return;

  stage_ = Stage::testing;
  // What the roots reach is a measure of the live heap that needs no full collection.
  const auto objects = static_cast<double>(std::max(accounts.collectable_objects(), marked_ + 1));
  const double share = static_cast<double>(marked_) / objects;
  const auto live = static_cast<std::size_t>(static_cast<double>(accounts.bytes()) * share);
  accounts.set_live_bytes(std::max(accounts.live_bytes(), live));
}

// False if that object was marked, and has only moved to its list.
bool IncrementalBackend::add_closure_of_front(ListSet& set, ObjectList& from) {
  Header* seed = from.front();
  if (ListMarks::space(seed) == visited_) {
    move_to_list(list(visited_), seed);
    return false;
  }
  // While marking goes on, a closure over pending objects could take in the whole live heap.
  const Space also = stage_ == Stage::testing ? pending_ : Space::young;
  const auto add = [&](Header* object, Space space) {
    if (space == pending_ && (object->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0) {
      weak_targets_.push_back(object);
    }
    set.add(object);
  };
  std::size_t next = set.size();
  for (add(seed, ListMarks::space(seed)); next < set.size(); ++next) {
    constexpr std::size_t kLookAhead = 8;
    if (next + kLookAhead < set.size() && (type_of(set[next + kLookAhead]).flags & kOpaque) == 0) {
      for_each_target(set[next + kLookAhead], ListMarks::prefetch_space);
    }
    const auto follow = [&](Header* target) {
      const Space space = ListMarks::space(target);
      if (space == Space::young || space == also) add(target, space);
    };
    for_each_target(set[next], follow);
    if (may_have_ephemerons()) for_each_gated_entry(set[next], follow);
    // Whatever holds the weak reference may be garbage with its target.
    if ((type_of(set[next]).flags & kWeakCell) != 0) {
      if (Header* target = watched_by(set[next])) follow(target);
    }
  }
  return true;
}

void IncrementalBackend::test_increment(CollectionState& state, std::size_t most_young) {
  const std::size_t young = accounts.objects(Space::young);
  // A large closure is paid off first. Otherwise each young object that points into a large graph
  // would bring the whole of it into an increment again.
  if (stage_ == Stage::between_passes && credit_ > 0) begin_pass(state.self.ledger);
  if (stage_ == Stage::marking) {
    state.begin(Phase::mark_roots);
    mark_slice(state.self.ledger);
    state.begin(Phase::select);
  }
  const bool marking = stage_ == Stage::marking;
  // A long young list may be one live graph, which marking will get to in smaller steps.
  if (marking && young > most_young) most_young = 0;

  const double debt_before = std::min(credit_, 0.0);
  weak_targets_.clear();
  ListSet set(state, visited_);
  const std::int64_t& taken_from_pending = state.self.ledger.objects[index_of(pending_)];
  const auto credit_left = [&, before = taken_from_pending] {
    return credit_ + static_cast<double>(taken_from_pending - before);
  };
  while (!marking && credit_left() > 0 && !list(pending_).empty()) {
    if (!add_closure_of_front(set, list(pending_))) credit_ -= kCostOfSkipping;
  }
  const std::size_t old_members = set.size();
  for (std::size_t skipped = 0;
       set.size() - old_members + skipped / 8 < most_young && !list(Space::young).empty();) {
    if (!add_closure_of_front(set, list(Space::young))) ++skipped;
  }
  // Credit is not saved up, which would make a later pause long.
  credit_ = std::min(credit_left(), 0.0);
  if (credit_ < debt_before - kHugeClosure)
    credit_ = debt_before + kCostOfHugeClosure * (credit_ - debt_before);
  if (!marking && list(pending_).empty() && list(Space::young).empty()) {
    stage_ = Stage::between_passes;
    watched_list().for_each([&](Header* object) { set.add(object); });
  }
  test_exactly(set, state);
  if (stage_ != Stage::between_passes && spare_if_watched(std::move(weak_targets_), state)) {
    for (Header* object : state.survivors()) move_to_list(watched_list(), object);
  }
  // Which members were young is forgotten, so take as few of them for dead as could be.
  young_survivors_ = young - std::min(young, state.dead - std::min(state.dead, old_members));
}

Outcome IncrementalBackend::collect_increment(Mutator& self, Reason reason,
                                              std::size_t most_young) noexcept {
  const bool was_in_pass = stage_ != Stage::between_passes || credit_ > 0;
  const Outcome outcome = run(self, {CollectionEvent::Kind::increment, reason, 1},
                              [&](CollectionState& state) { test_increment(state, most_young); });
  if (was_in_pass && stage_ == Stage::between_passes) unread_types().end_pass();
  return outcome;
}

// A survivor that takes the place of an old object that died by counting calls for no work.
std::size_t IncrementalBackend::growth_to_pay_for(std::size_t young) noexcept {
  const std::size_t died = old_after_increment_ - std::min(old_after_increment_, old_objects());
  free_places_ = std::min(free_places_ + died, kMostPlaces);
  const std::size_t survivors = std::min(young_survivors_, young);
  const std::size_t replacing = std::min(survivors, free_places_);
  free_places_ -= replacing;
  return survivors - replacing;
}

// For young objects that only take the place of old ones, and live too long to be waited for. Any
// garbage among them makes the heap grow, and so brings tests back, and a pass that finds it.
bool IncrementalBackend::try_promote_untested(Ledger& ledger, std::size_t young,
                                              std::size_t growth) noexcept {
  constexpr unsigned kMostInARow = 15;
  if (!tests_in_vain() || growth > young / 16 || young > 2 * settings().thresholds().young ||
      untested_in_a_row_ == kMostInARow) {
    untested_in_a_row_ = 0;
    return false;
  }
  ++untested_in_a_row_;
  list(Space::young).for_each([&](Header* object) { move_object(ledger, object, visited_); });
  accounts.post(ledger);
  young_survivors_ = young;
  return true;
}

void IncrementalBackend::collect_due(Mutator& self) noexcept {
  if (accounts.bytes() >= heap_goal()) {
    collect(self, 2, Reason::backstop);
    return;
  }
  const std::size_t young = accounts.objects(Space::young);
  // With k objects of work for each survivor, the heap peaks near 1 + 1/(k-1) + 1/k times the live
  // objects. The second term keeps a pass moving when nothing survives.
  const double work_per_survivor = 1 + 200.0 / settings().options.heap_growth_percent;
  const std::size_t divisor = settings().thresholds().middle;
  const std::size_t growth = growth_to_pay_for(young);
  credit_ += work_per_survivor * static_cast<double>(growth);
  if (!try_promote_untested(self.ledger, young, growth)) {
    credit_ += divisor == 0 ? 0 : static_cast<double>(young) / static_cast<double>(divisor);
    collect_increment(self, Reason::allocation, SIZE_MAX);
  }
  old_after_increment_ = old_objects();
}

CollectResult IncrementalBackend::collect(Mutator& self, int generation, Reason reason) noexcept {
  old_after_increment_ = 0;
  if (generation == 1) {
    credit_ = kStepObjects;
    return collect_increment(self, reason, SIZE_MAX).result;
  }
  const bool full = generation == 2;
  const Plan plan{full ? CollectionEvent::Kind::full : CollectionEvent::Kind::young, reason,
                  generation};
  return run(self, plan,
             [&](CollectionState& state) {
               if (full) stage_ = Stage::between_passes;
               test_lists(state, full ? Space::old : Space::young, visited_);
               if (!full) return;
               // It has done the work of a pass, so the next need not begin at once.
               const auto live = static_cast<double>(state.examined - state.dead);
               credit_ = std::clamp(credit_, -kCostOfHugeClosure * live, -live);
             })
      .result;
}

CollectResult IncrementalBackend::take_step(Mutator& self) noexcept {
  old_after_increment_ = 0;
  credit_ = kStepObjects;
  CollectResult result =
      collect_increment(self, Reason::requested, static_cast<std::size_t>(kStepObjects)).result;
  if (stage_ != Stage::between_passes && result.status == CollectResult::Status::done) {
    result.status = CollectResult::Status::more;
  }
  return result;
}

}  // namespace ftgc::detail
