// A record, outside the collected heap, of which objects live and which were finalized.
#pragma once

#include <cstddef>
#include <cstdint>

namespace ftgc::stress {

// Ids rise, and none is used twice. 0 is no object.
using Id = std::uint64_t;

namespace ledger {

// Touches all of the ledger's memory, so that its use does not look like growth.
void open();
[[nodiscard]] bool is_alive(Id id);
[[nodiscard]] bool was_finalized(Id id);
// How many objects live, other than immortal ones.
[[nodiscard]] std::size_t mortals();

}  // namespace ledger

// A member that enters its object in the ledger, and fails the run at any step out of order.
class Entry {
 public:
  Entry();
  ~Entry();
  Entry(const Entry&) = delete;
  Entry& operator=(const Entry&) = delete;

  // Fails unless the object is alive.
  Id id() const;  // NOLINT(*-use-nodiscard): also called for the check alone
  void note_finalized() const;
  // Returns false if it was immortal already.
  [[nodiscard]] bool note_immortal() const;

 private:
  // Plain memory that each user reads and the destructor writes. So TSan reports any use that the
  // runtime did not order after the construction and before the destruction.
  volatile Id id_;
};

}  // namespace ftgc::stress
