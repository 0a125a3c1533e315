#include <ftgc/detail/shared_slot.h>
#include <ftgc/runtime.h>
#include <ftgc/threads.h>

#include <memory>
#include <utility>

#include "gc/control/collector.h"
#include "gc/mutator/retire.h"
#include "gc/mutator/scopes.h"
#include "gc/report/reporter.h"
#include "runtime/checks.h"
#include "runtime/runtime_call.h"
#include "runtime/shares.h"

namespace ftgc {
namespace {

using detail::collector;
using detail::Mutator;

// After a change of settings. A host that is idle reaches no safepoint, so its timer is woken.
void have_threads_look_again() noexcept {
  const detail::Visit visit;
  detail::world.request_of_all(detail::kCollect);
  if (detail::is_traversing || !collector().has_backend()) return;
  detail::accounts.post(Mutator::current().ledger);
  collector().backend().wake_timer();
}

}  // namespace

Runtime::Runtime(Options options) { detail::start_runtime(*this, std::move(options)); }

Runtime::~Runtime() { detail::end_share(*this); }

std::shared_ptr<Runtime> Runtime::shared(Options options) {
  return {&detail::take_share(std::move(options)),
          [](const Runtime* share) { detail::end_share(*share); }};
}

Mode Runtime::mode() const { return collector().settings.options.mode; }

CollectResult Runtime::collect(int generation) {
  detail::check_generation(generation);
  const detail::RuntimeCall call(*this);
  return collector().collect(Mutator::current(), generation, detail::Reason::requested);
}

CollectResult Runtime::collect_step() {
  const detail::RuntimeCall call(*this);
  return collector().step(Mutator::current());
}

void Runtime::enable() {
  collector().settings.enabled.store(true);
  have_threads_look_again();
}

void Runtime::disable() { collector().settings.enabled.store(false); }
bool Runtime::is_enabled() const { return collector().settings.enabled.load(); }
Thresholds Runtime::thresholds() const { return collector().settings.thresholds(); }

void Runtime::set_thresholds(Thresholds thresholds) {
  collector().settings.set_thresholds(thresholds);
  have_threads_look_again();
}

std::size_t Runtime::heap_limit() const { return collector().settings.heap_limit.load(); }

void Runtime::set_heap_limit(std::size_t bytes) {
  collector().settings.heap_limit.store(bytes);
  have_threads_look_again();
}

std::size_t Runtime::soft_heap_limit() const { return collector().settings.soft_heap_limit.load(); }

void Runtime::set_soft_heap_limit(std::size_t bytes) {
  collector().settings.set_soft_heap_limit(bytes);
  have_threads_look_again();
}

Debug Runtime::debug() const { return collector().settings.debug(); }
void Runtime::set_debug(Debug debug) { collector().settings.set_debug(debug); }

std::array<std::size_t, 3> Runtime::counts() const {
  const detail::RuntimeCall call(*this);
  detail::accounts.post(Mutator::current().ledger);
  const detail::pacer::Measurements now = collector().backend().measure();
  return {now.young, now.young_collections, now.middle_collections};
}

// A visit, so that a monitoring thread does not wait for the single lock.
Stats Runtime::stats() const {
  const detail::Visit visit;
  if (!detail::is_traversing) {
    detail::reclaim_retired(Mutator::current(), Mutator::current().retired);
    detail::accounts.post(Mutator::current().ledger);
  }
  return collector().statistics.snapshot();
}

void Runtime::add_listener(std::shared_ptr<Listener> listener) {
  if (listener == nullptr) throw Error("ftgc: add_listener was given a null listener");
  const detail::Visit visit;
  detail::reporter().add_listener(std::move(listener));
}

void Runtime::remove_listener(const std::shared_ptr<Listener>& listener) {
  const detail::Visit visit;
  detail::reporter().remove_listener(listener);
}

void detail::drop_later(Header* object) noexcept {
  if (object == nullptr || is_traversing) {
    drop_if_any(object);
    return;
  }
  const Visit visit;
  collector().drop_later(Mutator::current(), object);
}

FinalizerThread::FinalizerThread(Runtime& runtime) : runtime_(runtime) {
  const detail::RuntimeCall call(runtime);
  if (!collector().finalizers.choose(Mutator::current())) {
    throw Error("ftgc: there is a FinalizerThread already, and only one may live at a time");
  }
}

FinalizerThread::~FinalizerThread() {
  try {
    const detail::RuntimeCall call(runtime_);
    collector().finalizers.unchoose();
    collector().finalizers.run(Mutator::current());
  } catch (const Error&) {  // NOLINT(bugprone-empty-catch): the shutdown has done both
  }
}

std::size_t FinalizerThread::run() {
  const detail::RuntimeCall call(runtime_);
  if (detail::finalizer_thread.load() != &Mutator::current()) {
    throw Error("ftgc: FinalizerThread::run must be called on the thread that made it");
  }
  return collector().finalizers.run(Mutator::current());
}

}  // namespace ftgc
