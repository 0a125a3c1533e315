// The end of marking: reaches each entry of a weak dictionary whose ephemeron keys are both alive,
// and all that it leads to. Every entry is looked at three times at most, however they are chained.
#pragma once

#include <cstddef>
#include <utility>

#include "gc/support/chunked_vector.h"
#include "gc/trace/tracer.h"
#include "gc/weak/waiting_entries.h"
#include "gc/weak/weak_entries.h"

namespace ftgc::detail {

// `Mark` is the policy by which the rest was marked. Its `is_unreached` says of any address whether
// it is a member that has not been reached. Both calls throw as tracing does.
template <TracePolicy Mark>
class EphemeronMarking {
 public:
  EphemeronMarking(Mark mark, WaitingEntries& waiting) : tracer_({std::move(mark), &waiting}) {}

  // For an unreached member that is an entry, once.
  void consider(Header* entry) {
    Waking& policy = tracer_.policy();
    const EphemeronKeys keys(entry);
    if (!keys.is_held || keys.target == nullptr) return;
    const auto is_dead = [&](const Header* key) { return policy.is_unreached(key); };
    if (const Header* key = keys.first_dead(is_dead)) {
      policy.waiting->add(key, entry);
    } else if (policy.reach(entry)) {
      tracer_.push(entry);
    }
  }

  [[nodiscard]] bool done() noexcept { return tracer_.done() && tracer_.policy().woken.empty(); }
  // Returns the work done, in objects.
  std::size_t step() {
    Waking& policy = tracer_.policy();
    if (policy.woken.empty() || tracer_.stacked() >= tracer_.kBatch) return tracer_.step() + 1;
    Header* entry = policy.woken.pop_back();
    if (Header* next = policy.waiting->next_after(entry)) policy.woken.push_back(next);
    // Beside running threads it may have died, and anything taken its place.
    if (policy.is_unreached(entry) && (type_of(entry).flags & kWeakEntry) != 0) consider(entry);
    return 1;
  }

 private:
  struct Waking : Mark {
    bool reach(Header* target) {
      if (!Mark::reach(target)) return false;
      if (Header* first = waiting->take_list(target)) woken.push_back(first);
      return true;
    }
    WaitingEntries* waiting;
    ChunkedVector<Header*> woken{};  // the rest of each list whose ephemeron key has been reached
  };

  Tracer<Waking> tracer_;
};

}  // namespace ftgc::detail
