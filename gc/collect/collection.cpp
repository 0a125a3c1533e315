#include "gc/collect/collection.h"

#include <algorithm>
#include <array>
#include <cstdio>
#include <new>
#include <optional>
#include <string>

#include "alloc/assertion.h"
#include "gc/audit/verify.h"
#include "gc/counts/held_garbage.h"
#include "gc/counts/home.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/edges.h"
#include "gc/mutator/pause.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/trim.h"
#include "gc/reclaim/collection_lock.h"
#include "gc/report/log_line.h"
#include "gc/report/reporter.h"
#include "gc/trace/immutables.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {
namespace {

using Pausing = Backend::Pausing;

void describe_each(std::span<Header* const> objects, const char* verdict) noexcept {
  for (const Header* object : objects) {
    reporter().report(Diagnostic::Kind::debug, [&] {
      std::array<char, 24> address{};
      std::snprintf(address.data(), address.size(), " %p>", static_cast<const void*>(object));
      return verdict + (" <" + std::string(type_of(object).name)) + address.data();
    });
  }
}

pacer::Work work_of(CollectionEvent::Kind kind) noexcept {
  using enum pacer::Work;
  constexpr std::array kWork{young, middle, increment, batch, full, batch};
  return kWork[static_cast<std::size_t>(kind)];
}

class Collection {
 public:
  Collection(Mutator& self, Backend& backend, const Plan& plan) noexcept
      : self_(self),
        backend_(backend),
        services_(backend.services()),
        plan_(plan),
        debug_(services_.settings.debug()) {}

  Outcome run(absl::FunctionRef<void(CollectionState&)> test) noexcept {
    announce();
    first_pause([&] {
      find_garbage(test);
      spare_uncollectable();
      share_out_forgetting();
    });
    young_before_host_code_ = self_.ledger.net_young();
    Reclaimer reclaimer(self_, take_garbage(), &services_.finalizers);
    finalize(reclaimer);
    second_pause(reclaimer);
    destroy(reclaimer);
    return conclude();
  }

 private:
  [[nodiscard]] bool is_full() const noexcept { return plan_.kind == CollectionEvent::Kind::full; }
  [[nodiscard]] std::span<Header*> garbage() noexcept { return state_.garbage(); }
  // Gives a condemned object back to the living.
  void spare(Header* object) noexcept {
    move_object(self_.ledger, object, backend_.survivor_space());
  }

  void announce() noexcept {
    // With none chosen, any that wait were handed over just as their thread gave up the job.
    if (!FinalizerQueue::is_for_another_thread(self_)) services_.finalizers.run(self_);
    accounts.post(self_.ledger);
    report_ = {work_of(plan_.kind), plan_.reason, backend_.measure()};
    if (is_full()) services_.workers.prepare_for(accounts.collectable_objects());
    event_.kind = plan_.kind;
    event_.reason = plan_.reason;
    event_.generation = plan_.generation;
    event_.thread = self_.system_id.load();
    event_.heap_bytes_before = accounts.bytes();
    event_.start = Clock::now();
    listeners_ = reporter().listeners();
    tell(listeners_, [&](Listener& listener) { listener.on_start(event_); });
    self_.regain_scope();
  }

  template <class Step>
  void first_pause(Step step) noexcept {
    if (plan_.before_pause) plan_.before_pause();
    in_pause(/*fair=*/true, step);
  }

  void second_pause(Reclaimer& reclaimer) noexcept {
    if (!reclaimer.awaits_retest()) {
      // Other threads have had no time to do anything, so it need not wait for them.
      if (backend_.pausing() == Pausing::twice) in_pause(/*fair=*/false, [] {});
      return;
    }
    reclaimer.lend_to(state_);
    in_pause(/*fair=*/true, [&] {
      reclaimer.check_hand_over();
      spare_resurrected();
    });
    result_.collected = state_.dead + state_.left_to_helpers;
    reclaimer.take_back_from(self_, state_);
  }

  template <class Step>
  void in_pause(bool fair, Step step) noexcept {
    CollectionLock::note_wait_for_pause();
    pause_for(fair, step);
    CollectionLock::note_progress();
  }

  template <class Step>
  void pause_for(bool fair, Step step) noexcept {
    // A pause that is not fair follows the last at once, and reads nothing.
    WorldPause pause(self_, fair,
                     fair && plan_.is_of_a_pass() ? backend_.death_wait() : DeathWait());
    pause.leave_uncounted();
    const Clock::time_point stopped = Clock::now();
    attempt(step);
    if (plan_.is_of_a_pass()) backend_.note_unread(heap_mode.unread_types.load(relaxed));
    if (pause_count_ == 0 && backend_.pausing() == Pausing::twice &&
        state_.traits.are_unobserved() && state_.may_pack) {
      pause.expect_another_at_once();
    }
    report_.resumed = log_.end();
    if (pause_count_ == 0) report_.pause = report_.resumed - stopped;
    pauses_[pause_count_++] = {pause.requested(), stopped, report_.resumed};
  }

  template <class Step>
  void attempt(Step step) noexcept {
    try {
      step();
    } catch (const BadTraverse& fault) {
      give_up(Diagnostic::Kind::bad_traverse, fault.what(), fault.exception);
    } catch (const WrongVerdict& fault) {
      give_up(Diagnostic::Kind::wrong_verdict, fault.what(), nullptr);
    } catch (const std::exception& fault) {  // no memory, or no thread for a worker
      give_up(Diagnostic::Kind::out_of_memory, fault.what(), std::current_exception());
    }
  }

  void give_up(Diagnostic::Kind kind, const char* cause, std::exception_ptr thrown) noexcept {
    for (Header* object : garbage()) spare(object);
    std::exchange(state_.packed, {}).for_each([&](Header* object) { spare(object); });
    state_.dead = state_.validated_beforehand = state_.uncollectable = 0;
    state_.traits = {};
    result_.status = CollectResult::Status::failed;
    reporter().report(
        kind, [&] { return std::string("a collection gave up, and freed nothing: ") + cause; },
        std::move(thrown));
  }

  // Tests the garbage again. What has gained a reference from outside is spared.
  void retest() {
    state_.objects.resize(state_.dead);
    state_.dead = 0;
    state_.log = nullptr;
    state_.from_roots = false;
    state_.edge_budget = INT64_MAX;
    backend_.retest(state_);
  }

  void find_garbage(absl::FunctionRef<void(CollectionState&)> test) {
    log_.begin(Phase::select);
    // An acyclic object would hide its reference to a leaf that has become a key.
    const bool has_ephemerons = may_have_ephemerons();
    if (has_ephemerons) {
      backend_.track_acyclic(self_.ledger, is_full() || plan_.reason == Reason::requested);
      track_early_targets();
      accounts.post(self_.ledger);
    }

    bytes_in_pause_ = static_cast<std::int64_t>(accounts.bytes()) - self_.ledger.net_bytes();
    done_at_home_ = bytes_done_at_home.load(relaxed);
    state_.from_roots = is_full();
    state_.may_pack = !debug_.collectable && !debug_.save_all && !debug_.check_verdicts;
    test(state_);
    report_.examined = state_.examined;
    report_.live_work = state_.marking_work;
    result_.uncollectable = state_.uncollectable;
    report_.survivors = state_.examined - state_.garbage_count() - state_.left_to_helpers;
    if (!has_ephemerons && set_acyclic_aside(self_.ledger, state_.immutables))
      backend_.note_new_acyclic();
    state_.narrow_traits_to_garbage();
    if (is_full() && !state_.traits.are_unobserved()) discount_garbage();
    if (debug_.check_verdicts && !is_full()) check_verdict(backend_, garbage());
  }

  // The garbage's finalizers may allocate near the heap limit, before the live heap can be
  // measured. What has died may have been alive at the last measurement.
  void discount_garbage() const noexcept {
    const double share = static_cast<double>(report_.survivors) /
                         static_cast<double>(std::max<std::size_t>(report_.examined, 1));
    const auto estimate = static_cast<std::size_t>(share * static_cast<double>(accounts.bytes()));
    if (state_.dead != 0) accounts.set_live_bytes(std::min(accounts.live_bytes(), estimate));
  }

  void spare_uncollectable() {
    if ((state_.traits.type_flags & kHasLegacyFinalizer) == 0) return;
    services_.kept_garbage.add(garbage(), [](const Header* object) {
      return (type_of(object).flags & kHasLegacyFinalizer) != 0;
    });
    retest();
    result_.uncollectable = state_.survivors().size();
    if (debug_.uncollectable) describe_each(state_.survivors(), "uncollectable");
  }

  // Workers make short work of it, and other threads then find free blocks as soon as they resume.
  void share_out_forgetting() noexcept {
    if (!state_.workers.are_worth_it(state_.packed.size())) return;
    edges_forgotten_ = forget_internal_edges(state_.packed, state_.workers);
  }

  Garbage take_garbage() noexcept {
    result_.collected = state_.garbage_count() + state_.left_to_helpers;
    if (debug_.collectable) describe_each(garbage(), "collectable");
    state_.objects.resize(std::exchange(state_.dead, 0));
    return {.verdict = Garbage::Verdict::tested,
            .objects = state_.packed.size() != 0 ? GarbageList(std::exchange(state_.packed, {}))
                                                 : GarbageList(std::move(state_.objects)),
            .traits = state_.traits,
            .survivors = backend_.survivor_space(),
            .is_all = is_full(),
            .must_be_held = debug_.save_all,
            .edges_are_forgotten = edges_forgotten_};
  }

  void finalize(Reclaimer& reclaimer) noexcept {
    if (reclaimer.is_prepared()) return;
    log_.begin(Phase::finalize);
    const std::int64_t before = self_.ledger.net_bytes();
    reclaimer.prepare(self_);
    made_by_finalizers_ = self_.ledger.net_bytes() - before;
    has_overrun_ = log_.end() - report_.resumed > plan_.slice.time;
  }

  void spare_resurrected() {
    log_.begin(Phase::recheck);
    std::ranges::for_each(garbage(), end_revivability);

    retest();
  }

  void save_all(Reclaimer& reclaimer) noexcept {
    reclaimer.lend_to(state_);
    attempt([&] {
      services_.kept_garbage.add(garbage(), [](const Header*) { return true; });
      for (Header* object : garbage()) spare(object);
      state_.dead = 0;
    });
    reclaimer.take_back_from(self_, state_);
  }

  void destroy(Reclaimer& reclaimer) noexcept {
    log_.begin(Phase::destroy);
    reclaimer.prepare(self_);
    if (debug_.save_all && plan_.reason != Reason::shutdown) save_all(reclaimer);
    // A host that asks for a full collection will have the memory given back.
    constexpr std::size_t kWorthDraining = 100'000;
    if (is_full() && plan_.reason == Reason::requested &&
        result_.collected > std::max(report_.survivors, kWorthDraining)) {
      begin_draining(self_);
    }
    has_overrun_ |= !backend_.reclaim(self_, reclaimer, plan_.slice);
    if (has_overrun_ && !plan_.is_of_a_pass()) backend_.note_overrun();
    reclaim_retired(self_, self_.retired);
  }

  Outcome conclude() noexcept {
    accounts.post(self_.ledger);
    const std::int64_t reborn =
        std::max<std::int64_t>(self_.ledger.net_young() - young_before_host_code_, 0);
    if (is_full()) {
      // What any thread has made since the pause is not known to be alive. To count what finalizers
      // make would raise the goal, and with it the next collection's garbage, without end.
      const std::int64_t made =
          std::max(made_by_finalizers_, reborn * std::int64_t{pacer::kUsualObjectBytes});
      const std::int64_t at_home = bytes_sent_home.load(relaxed) - done_at_home_;
      const std::int64_t live = bytes_in_pause_ + self_.ledger.net_bytes() - made - at_home;
      accounts.set_live_bytes(static_cast<std::size_t>(std::max<std::int64_t>(live, 0)));
    }

    report_.ends_pass = is_full();
    report_.collected = result_.collected;
    report_.reborn = static_cast<std::size_t>(reborn);
    event_.end = log_.end();
    if (backend_.pausing() == Pausing::throughout) {
      pauses_[0] = {event_.start, event_.start, event_.end};
      pause_count_ = 1;
    }
    event_.heap_bytes_after = accounts.bytes();
    event_.examined = report_.examined;
    event_.collected = result_.collected;
    event_.uncollectable = result_.uncollectable;
    event_.pauses = {pauses_.data(), pause_count_};
    event_.phases = log_.phases();
    services_.statistics.record(event_);
    if (debug_.stats) reporter().report(Diagnostic::Kind::debug, [&] { return log_line(event_); });
    tell(listeners_, [&](Listener& listener) { listener.on_stop(event_); });
    self_.regain_scope();
    return {result_, report_};
  }

  Mutator& self_;
  Backend& backend_;
  Services& services_;
  Plan plan_;
  Debug debug_;
  PhaseLog log_;
  CollectionState state_{.self = self_, .workers = services_.workers, .log = &log_};
  bool edges_forgotten_ = false;
  bool has_overrun_ = false;         // its finalizers or its destructors outlasted the slice
  std::int64_t bytes_in_pause_ = 0;  // less this thread's own net allocation until then
  std::int64_t done_at_home_ = 0;    // by then
  Listeners listeners_;
  CollectionEvent event_;
  std::array<Pause, 2> pauses_;
  std::size_t pause_count_ = 0;

  std::int64_t young_before_host_code_ = 0;
  std::int64_t made_by_finalizers_ = 0;  // in bytes
  CollectResult result_;
  pacer::Report report_;
};

}  // namespace

Outcome run_collection(Mutator& self, Backend& backend, const Plan& plan,
                       absl::FunctionRef<void(CollectionState&)> test) noexcept {
  FTGC_ASSERT(self.has_collection_lock(), "with the collection lock");
  return Collection(self, backend, plan).run(test);
}

}  // namespace ftgc::detail
