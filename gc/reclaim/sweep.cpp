#include "gc/reclaim/sweep.h"

#include <algorithm>
#include <new>
#include <string>

#include "alloc/test_hooks.h"
#include "gc/counts/held_garbage.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/heap/marks.h"
#include "gc/report/reporter.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

// Spans with more edges are emptied in slices.
constexpr std::size_t kWidestWhole = 1024;
constexpr std::size_t kEdgesForAnObject = 2;
constexpr GarbageList::Reads kEdges = GarbageList::Reads::edges;

// A live object has no edge to a condemned one, and neither has the garbage of another Sweep.
template <Marks M>
[[gnu::always_inline]] inline void forget_edges_of(Header* object) noexcept {
  for_each_listed_slot(object, type_of(object), [](auto edge) {
    const Header* target = edge.target();
    if (target != nullptr && M::space(target) == Space::condemned) edge.forget();
  });
}

// The same, with all in registers, up to the first that is unusual. Returns the rest from there.
template <Marks M>
[[gnu::noinline]] std::span<Header* const> forget_usual_edges(
    std::span<Header* const> garbage) noexcept {
  const typename M::View marks;
  auto next = garbage.begin();
  for (; next != garbage.end(); ++next) {
    Header* object = *next;
    const TypeInfo& type = type_of(object);
    if (is_unusual(type)) break;
    for_each_slot_at_offset(object, type, [marks](UntaggedPlace edge) {
      const Header* target = edge.target();
      if (target != nullptr && marks.space(target) == Space::condemned) edge.forget();
    });
  }
  return {next, garbage.end()};
}

// Deaths are deferred, so no host code runs inside the host's traverse.
void clear_edges(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if ((type.flags & kWeakEntry) != 0) clear_entry(object);
  call_host("clearing a", type.name, [&] {
    if (type.clear != nullptr) {
      type.clear(object);
    } else {
      for_each_slot(object, [](auto edge) { drop_if_any(edge.take()); });
    }
  });
}

// Whether garbage has any reference but the collector's.
bool is_held_elsewhere(const Header* garbage) noexcept { return host_count(garbage) != 1; }

// For an object that has outlived the clearing of all the garbage.
bool report_if_uncleared(Header* object) noexcept {
  const TypeInfo& type = type_of(object);
  if ((type.flags & kCustomTraced) == 0 || type.clear != nullptr) return false;
  bool uncleared = false;
  call_host("clearing a", type.name, [&] {
    for_each_slot(object, [&](auto edge) { uncleared |= edge.target() != nullptr; });
  });
  if (!uncleared) return false;
  reporter().report(Diagnostic::Kind::bad_traverse, [&] {
    return "the traverse of " + std::string(type.name) +
           " visits a copy of a Field, so its cycles cannot be cleared: visit the member itself";
  });
  return true;
}

}  // namespace

bool forget_internal_edges(const PackedObjects& garbage, Workers& workers) noexcept {
  try {
    workers.for_ranges(garbage.runs(), [&](std::size_t run, std::size_t end) {
      for (; run < end; ++run) {
        garbage.prefetch_run(std::min(run + 1, end - 1));
        garbage.prefetch_entries_of_run(run);
        garbage.for_each_in_run(run, [](Header* object) { forget_edges_of<MapMarks>(object); });
      }
    });
    return true;
  } catch (const std::exception&) {
    return false;
  }
}

Sweep::Sweep(GarbageList garbage, Method method, Space survivors) noexcept
    : garbage_(std::move(garbage)),
      pass_(method <= Method::counted_at_home ? Pass::clear
            : method == Method::direct        ? Pass::forget
            : method == Method::drop          ? Pass::drop
                                              : Pass::destroy),
      survivors_(survivors),
      is_part_of_more_(method == Method::counted_at_home) {}

[[gnu::always_inline]] inline bool Sweep::put_aside_if_wide(Header* object, bool is_dead,
                                                            std::size_t& work) noexcept {
  const TypeInfo& type = type_of(object);
  if ((type.flags & kHasSpan) == 0 && type.offset_count <= kFewOffsets) [[likely]] {
    return false;
  }
  // A finalizer must find its edges intact.
  if (is_dead && (!is_finished(object) || needs_finalizing(object) ||
                  (type.flags & kHasLegacyFinalizer) != 0)) {
    return false;
  }
  const std::size_t slots = span_edge_count(object, type, kWidestWhole);
  if (slots > kWidestWhole) {
    try {
      wide_.push_back({{object, 0, 0, SIZE_MAX}, is_dead});
      return true;
    } catch (const std::bad_alloc&) {  // NOLINT(bugprone-empty-catch): one long slice does it
    }
  }
  work += (type.offset_count + slots) / kEdgesForAnObject;
  return false;
}

std::size_t Sweep::empty_wide_object(DeferredDeaths& deaths, std::size_t most) noexcept {
  Wide& wide = wide_.back();
  const bool forgets = !wide.is_dead && pass_ == Pass::forget;
  const auto empty = [forgets](auto edge) {
    Header* target = edge.target();
    if (target == nullptr) return;
    edge.forget();
    if (!forgets || space_of(target) != Space::condemned) drop(target);
  };
  Header* object = wide.rest.object;
  const TypeInfo& type = type_of(object);
  if (!wide.rest.read_on(most * kEdgesForAnObject, empty)) {
    wide.rest = {object, wide.rest.span + 1, 0, SIZE_MAX};
  }
  if (wide.rest.span < type.spans.size()) {
    yield_point("sweep.inside_span");
    return most;
  }
  const bool is_dead = wide.is_dead;
  wide_.pop_back();
  if (is_dead) {
    deaths.destroy(object);
  } else {
    for_each_slot_at_offset(object, type, empty);
  }
  return most;
}

std::size_t Sweep::destroy_backlog(DeferredDeaths& deaths, std::size_t most) noexcept {
  const bool puts_off_watched =
      pass_ != Pass::done && pass_ != Pass::drop && may_have_weak_callbacks();
  std::size_t work = 0;
  for (; work < most && !backlog_.empty(); ++work) {
    Header* object = backlog_.pop();
    if (puts_off_watched && (object->ob_gc_bits.load(relaxed) & kHasWeakRefs) != 0) {
      watched_.push(object);
    } else if (!put_aside_if_wide(object, /*is_dead=*/true, work)) {
      deaths.destroy(object);
    }
  }
  return work;
}

template <Marks M>
void Sweep::forget_next(std::size_t& work, std::size_t most) noexcept {
  garbage_.visit_next_runs<kEdges>(work, most, [&](std::span<Header* const> run) {
    while (!(run = forget_usual_edges<M>(run)).empty()) {
      if (!put_aside_if_wide(run.front(), /*is_dead=*/false, work)) forget_edges_of<M>(run.front());
      run = run.subspan(1);
    }
  });
}

void Sweep::clear_unless_bound_elsewhere(Header* object, std::size_t& work) noexcept {
  if (is_bound_elsewhere(object)) [[unlikely]] {
    leaves_bound_ = is_part_of_more_ = true;
  } else if (!put_aside_if_wide(object, /*is_dead=*/false, work)) {
    clear_edges(object);
  }
}

// The collector's reference goes with it. It is untracked, so its edges keep their targets.
void Sweep::leave_to_its_thread(Mutator& self, Header* object) noexcept {
  object->ob_gc_bits.fetch_or(kFinalizing, relaxed);
  fence(release);  // as in forget_counts
  untrack_object(self.ledger, object);
  Owner::disown(object);
  yield_point("sweep.send_home");
  if (send_home(object, [object](Home::Work& work) { work.to_clear.push_back(object); }) !=
      Home::Sent::no_memory)
    return;
  track_object(self.ledger, object, survivors_);  // for a later collection
  release_garbage(object);
}

// What is still held, as a type is by its instances, stays out of sight until they have gone.
void Sweep::release_unless_held(Mutator& self, Header* object) noexcept {
  if (leaves_bound_ && (type_of(object).flags & kThreadBound) != 0) [[unlikely]] {
    return leave_to_its_thread(self, object);
  }
  if (!is_held_elsewhere(object)) {
    release_garbage(object);
    return;
  }
  try {
    still_held_.push_back(object);
  } catch (const std::bad_alloc&) {
    spare_or_release(self, object);
  }
}

void Sweep::spare_or_release(Mutator& self, Header* object) noexcept {
  if (is_held_elsewhere(object)) {
    if (!reported_) reported_ = report_if_uncleared(object);
    if ((type_of(object).flags & kHasSpan) != 0) heap_mode.cleared_survivors.fetch_add(1);
    if (is_part_of_more_) {
      object->ob_gc_bits.fetch_or(kFinalizing, relaxed);
      fence(release);
    }
    move_object(self.ledger, object, survivors_);
  }
  release_garbage(object);
}

std::size_t Sweep::go_on_with_pass(Mutator& self, DeferredDeaths& deaths,
                                   std::size_t most) noexcept {
  std::size_t work = 0;
  switch (pass_) {
    case Pass::forget:
      uses_lists() ? forget_next<ListMarks>(work, most) : forget_next<MapMarks>(work, most);
      break;
    case Pass::destroy:
      deaths.allow_one_level();
      garbage_.visit_next_runs<kEdges>(work, most, [&](std::span<Header* const> run) {
        work += deaths.destroy_unreferenced(run) / kEdgesForAnObject;
      });
      break;
    case Pass::clear:
      garbage_.visit_next<kEdges>(
          work, most, [&](Header* object) { clear_unless_bound_elsewhere(object, work); });
      break;
    case Pass::release:
      deaths.allow_one_level();
      garbage_.visit_next_runs<GarbageList::Reads::objects>(
          work, most, [&](std::span<Header* const> run) {
            for (; !(run = deaths.destroy_while_alone(run)).empty(); run = run.subspan(1)) {
              release_unless_held(self, run.front());
            }
          });
      break;
    case Pass::release_the_rest:
      garbage_.visit_next(work, most, [&](Header* object) { spare_or_release(self, object); });
      break;
    case Pass::drop:
      garbage_.visit_next(work, most, [](Header* object) { drop(object); });
      break;
    case Pass::done:
      break;
  }
  return work;
}

void Sweep::begin_next_pass() noexcept {
  switch (pass_) {
    case Pass::forget:
      pass_ = Pass::destroy;
      break;
    case Pass::clear:
      pass_ = Pass::release;
      break;
    case Pass::release:
      garbage_ = GarbageList(std::move(still_held_));
      pass_ = Pass::release_the_rest;
      break;
    default:
      garbage_ = {};
      backlog_ = std::exchange(watched_, {});
      pass_ = Pass::done;
  }
}

std::size_t Sweep::slice(Mutator& self, std::size_t most) noexcept {
  DeferredDeaths deaths(self, backlog_);
  if (!backlog_.empty() && !is_forgetting()) return destroy_backlog(deaths, most);
  if (!wide_.empty()) return empty_wide_object(deaths, most);
  if (!garbage_.try_rewind()) return go_on_with_pass(self, deaths, most);
  begin_next_pass();
  return 0;
}

}  // namespace ftgc::detail
