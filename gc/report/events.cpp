#include <ftgc/events.h>

namespace ftgc {

std::string_view to_string(Phase phase) noexcept {
  switch (phase) {
    case Phase::select:
      return "select";
    case Phase::mark_roots:
      return "mark_roots";
    case Phase::subtract:
      return "subtract";
    case Phase::mark:
      return "mark";
    case Phase::condemn:
      return "condemn";
    case Phase::finalize:
      return "finalize";
    case Phase::recheck:
      return "recheck";
    case Phase::destroy:
      return "destroy";
  }
  return "unknown";
}

std::string_view to_string(CollectionEvent::Kind kind) noexcept {
  switch (kind) {
    case CollectionEvent::Kind::young:
      return "young";
    case CollectionEvent::Kind::middle:
      return "middle";
    case CollectionEvent::Kind::increment:
      return "increment";
    case CollectionEvent::Kind::batch:
      return "batch";
    case CollectionEvent::Kind::full:
      return "full";
    case CollectionEvent::Kind::scan:
      return "scan";
  }
  return "unknown";
}

std::string_view to_string(CollectionEvent::Reason reason) noexcept {
  switch (reason) {
    case CollectionEvent::Reason::requested:
      return "requested";
    case CollectionEvent::Reason::allocation:
      return "allocation";
    case CollectionEvent::Reason::heap_limit:
      return "heap_limit";
    case CollectionEvent::Reason::backstop:
      return "backstop";
    case CollectionEvent::Reason::shutdown:
      return "shutdown";
    case CollectionEvent::Reason::timer:
      return "timer";
    case CollectionEvent::Reason::process_growth:
      return "process_growth";
  }
  return "unknown";
}

std::string_view to_string(ThreadEvent::Kind kind) noexcept {
  switch (kind) {
    case ThreadEvent::Kind::paused:
      return "paused";
    case ThreadEvent::Kind::lock_wait:
      return "lock_wait";
    case ThreadEvent::Kind::throttled:
      return "throttled";
    case ThreadEvent::Kind::scan:
      return "scan";
    case ThreadEvent::Kind::destroy:
      return "destroy";
    case ThreadEvent::Kind::handshake:
      return "handshake";
  }
  return "unknown";
}

}  // namespace ftgc
