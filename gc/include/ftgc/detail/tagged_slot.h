// A Slot that holds a word of the host's encoding in place of an address.
#pragma once

#include <ftgc/detail/counting.h>
#include <ftgc/encoding.h>

#include <cstdint>

namespace ftgc::detail {

[[gnu::always_inline]] inline Header* target_in(const Encoding& encoding,
                                                std::uint64_t word) noexcept {
  return reinterpret_cast<Header*>(address_in(encoding, word));
}

[[gnu::always_inline]] inline Header* as_slot_value(std::uint64_t word) noexcept {
  return reinterpret_cast<Header*>(word);
}
[[gnu::always_inline]] inline std::uint64_t as_word(const Header* slot_value) noexcept {
  return reinterpret_cast<std::uint64_t>(slot_value);
}

// As exchange_edge.
[[gnu::always_inline]] inline std::uint64_t exchange_word(Slot& slot, const Encoding& encoding,
                                                          std::uint64_t word) noexcept {
  const std::uint64_t old = as_word(slot.load(relaxed));
  ftgc_detail_overwrite_edge(reinterpret_cast<ftgc_detail_slot*>(slot.address()),
                             as_slot_value(word), target_in(encoding, old));
  return old;
}

// As destroy_edge.
[[gnu::always_inline]] inline void destroy_word(Slot& slot, const Encoding& encoding) noexcept {
  Header* target = target_in(encoding, as_word(slot.load(relaxed)));
  if (target == nullptr) return;
  slot.store(as_slot_value(encoding.nil), relaxed);
  drop_from_emptied(slot, target);
}

// As load_retained.
std::uint64_t load_retained_word(const Slot& slot, const Encoding& encoding) noexcept;

// These two move the reference in `word` into a slot that any threads may read and write at once.
// The first returns the word that was there, with its reference. The second drops the reference of
// whichever word does not end up in the slot, and says whether it stored.
std::uint64_t exchange_shared_word(Slot& slot, const Encoding& encoding,
                                   std::uint64_t word) noexcept;
bool compare_and_set_shared_word(Slot& slot, const Encoding& encoding, std::uint64_t expected,
                                 std::uint64_t word) noexcept;

// Both throw Error.
[[noreturn]] void throw_not_immediate(std::uint64_t word);
[[noreturn]] void throw_not_reference_tag(std::uint64_t tag);

}  // namespace ftgc::detail
