#include "stress/ledger.h"

#include <array>

#include "stress/failure.h"
#include "stress/relaxed.h"

namespace ftgc::stress {
namespace {

// A line is 0, or a live object's id above these flags.
constexpr std::uint64_t kFinalizedFlag = 1;
constexpr std::uint64_t kImmortalFlag = 2;
constexpr unsigned kFlagBits = 2;

std::array<Relaxed<std::uint64_t>, std::size_t{1} << 20U> lines;
Relaxed<Id> last_id;
Relaxed<std::size_t> mortal_count;

Relaxed<std::uint64_t>& line_of(Id id) { return lines[id % lines.size()]; }
bool names(std::uint64_t line, Id id) { return id != 0 && line >> kFlagBits == id; }

Id enter() {
  require(mortal_count.add() < lines.size() / 8 * 7,
          "garbage is piling up: over 900,000 objects are alive");
  for (;;) {
    const Id id = last_id.add() + 1;
    if (line_of(id).replace(0, id << kFlagBits)) return id;
  }
}

// Returns false if the flag was set already.
bool set_flag(Id id, std::uint64_t flag) {
  for (;;) {
    const std::uint64_t line = line_of(id).get();
    require(names(line, id), "an object was destroyed while in use");
    if (line_of(id).replace(line, line | flag)) return (line & flag) == 0;
  }
}

}  // namespace

void ledger::open() {
  for (auto& line : lines) line.set(0);
}

bool ledger::is_alive(Id id) { return names(line_of(id).get(), id); }
bool ledger::was_finalized(Id id) { return (line_of(id).get() & kFinalizedFlag) != 0; }
std::size_t ledger::mortals() { return mortal_count.get(); }

Entry::Entry() : id_(enter()) {}

Entry::~Entry() {
  const Id id = id_;
  id_ = 0;
  const std::uint64_t line = line_of(id).exchange(0);
  require(names(line, id), "an object was destroyed twice");
  require((line & kImmortalFlag) == 0, "an immortal object was destroyed");
  mortal_count.subtract();
}

Id Entry::id() const {
  const Id id = id_;
  require(ledger::is_alive(id), "a reachable object was destroyed");
  return id;
}

void Entry::note_finalized() const {
  require(set_flag(id(), kFinalizedFlag), "an object was finalized twice");
}

bool Entry::note_immortal() const {
  if (!set_flag(id(), kImmortalFlag)) return false;
  mortal_count.subtract();
  return true;
}

}  // namespace ftgc::stress
