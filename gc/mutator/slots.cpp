#include "gc/mutator/slots.h"

#include <absl/strings/str_cat.h>
#include <ftgc/detail/plain_death.h>
#include <ftgc/detail/sanitizers.h>
#include <ftgc/detail/tagged_slot.h>
#include <ftgc/error.h>

#include "alloc/arena.h"
#include "alloc/test_hooks.h"
#include "gc/counts/per_thread_counts.h"
#include "gc/counts/shared_count.h"
#include "gc/heap/barrier.h"
#include "gc/heap/marks.h"
#include "gc/mutator/mutator.h"
#include "threads/system/process_barrier.h"

namespace ftgc::detail {
namespace {

// An owner stores a local count of zero and then reads the type's `die`. So after the barrier each
// death of this type either shows that zero, or will be decided by an update of the shared word.
// Another thread that drops the only reference reads `die` first, and so is waited for.
void make_deaths_merge(const TypeInfo& type) noexcept {
  if (__atomic_load_n(&type.dies_by_merging, __ATOMIC_ACQUIRE)) return;
  __atomic_store_n(&type.die, &die_by_merging, __ATOMIC_SEQ_CST);
  process_barrier();
  Mutator::await_hazards(&Mutator::dropping, &type);
  __atomic_store_n(&type.dies_by_merging, true, __ATOMIC_RELEASE);
}

[[gnu::noinline]] bool try_retain_slow(Header* object) noexcept {
  if (Owner::try_retain_inline(object)) return true;
  std::int64_t shared = object->ob_ref_shared.load(relaxed);
  if ((shared & kImmortal) != 0) return true;
  touch(object);
  if (!is_traversing && count_in_own_table(object, 1)) return true;
  do {
    if (is_unreferenced(shared)) return false;
    yield_point("try_retain");
    // Acquire pairs with the release in revive, so that the caller sees why the object died.
    // Without kShared the owner would take this reference for part of a loan.
  } while (
      !object->ob_ref_shared.compare_exchange(shared, (shared | kShared) + kSharedOne, acquire));
  return true;
}

}  // namespace

// The collector keeps garbage that it holds, if it finds another reference. It is sure to see one
// that its own thread takes, or that any thread takes before the second pause.
bool is_past_saving(const Header* object) noexcept {
  if (space_of(object) != Space::condemned || is_traversing) return false;
  // Until all of the garbage is held, a reference to one object would lead to others that are not.
  if (!uses_lists() && MapMarks::space(object) == kSuspect) return true;
  // Acquire pairs with hold_garbage, and then with the release that follows the last hold.
  const std::int64_t shared = object->ob_ref_shared.load(acquire);
  if ((shared & kRevivable) != 0) return heap_mode.is_taking_hold.load(acquire);
  return (shared & kHeldGarbage) == 0 || !Mutator::current().has_collection_lock();
}

void throw_not_an_object() {
  throw Error("ftgc: a Ref needs an object from ftgc::make, not one on the stack or in a member");
}

void retain_checked(Header* object) {
  if (!arena.contains(object) || ((object->ob_ref_shared.load(relaxed) & kNotMade) != 0 &&
                                  type_if_finished(object) == nullptr)) {
    throw_not_an_object();
  }
  const Visit so_that_no_pause_condemns_it_meanwhile;
  if (has_died(object)) {
    throw Error("ftgc: a Ref cannot be taken to an object in its destructor: use finalize()");
  }
  if (is_past_saving(object)) {
    throw Error(
        "ftgc: a Ref cannot be taken to garbage that a collection is destroying: use a WeakRef, or "
        "finalize()");
  }
  touch_to_revive(object);
  retain(object);
}

bool try_retain_by_address(Header* object) noexcept {
  const TypeInfo* type = eventual_type_of(object);
  if (type == nullptr || is_traversing) return false;
  const Visit so_that_no_pause_condemns_it_meanwhile;
  make_deaths_merge(*type);
  if (space_of(object) == Space::condemned) return false;
  fence(acquire);  // pairs with the one between the end of garbage's counts and that of its label
  touch_to_revive(object);
  // Each acquire pairs with the release in revive, or with that of a merge.
  for (;;) {
    std::int64_t shared = object->ob_ref_shared.load(acquire);
    if ((shared & kImmortal) != 0) return true;
    if ((object->ob_gc_bits.load(relaxed) & (kFinalizing | kAbandoned)) != 0) return false;
    const bool is_held = count_in(shared) > 0 ||
                         ((shared & kMerged) == 0 && object->ob_ref_local.load(acquire) != 0);
    yield_point("try_retain_by_address");
    if (!is_held && object->ob_ref_shared.load(acquire) == shared) return false;
    if (is_held &&
        object->ob_ref_shared.compare_exchange(shared, (shared | kShared) + kSharedOne, acquire))
      return true;
  }
}

std::size_t count_references(const Header* object) noexcept {
  const Visit since_a_pause_may_move_the_count_between_its_words;
  return host_count(object);
}

void note_edge_removed_slow(const Header* target) noexcept { pass_barrier(target); }

// An object that has a column is pinned, and so is not dead.
[[gnu::flatten]] bool try_retain(Header* object) noexcept {
  if (tells_tsan() || is_traversing || object->ob_pad.load(relaxed) == 0)
    return try_retain_slow(object);
  return try_count_without_visit(object, 1) || try_retain_slow(object);
}

std::uint64_t load_retained_word(const Slot& slot, const Encoding& encoding) noexcept {
  const Visit visit;
  for (;;) {
    const std::uint64_t word = as_word(slot.load(acquire));  // pairs with the exchange of it
    Header* object = target_in(encoding, word);
    yield_point("load_retained");
    if (object == nullptr) return word;
    if (!try_retain(object)) continue;
    // It may have left the slot, died, and been revived for its finalizer.
    if (as_word(slot.load(acquire)) == word) return word;
    drop(object);
  }
}

Header* load_retained(const Slot& slot) noexcept {
  return as_slot_value(load_retained_word(slot, kUntagged));
}

std::uint64_t exchange_shared_word(Slot& slot, const Encoding& encoding,
                                   std::uint64_t word) noexcept {
  const Visit visit;
  publish(target_in(encoding, word));
  const std::uint64_t old = as_word(slot.exchange(as_slot_value(word)));
  note_edge_removed(target_in(encoding, old));
  return old;
}

bool compare_and_set_shared_word(Slot& slot, const Encoding& encoding, std::uint64_t expected,
                                 std::uint64_t word) noexcept {
  const Visit visit;
  publish(target_in(encoding, word));
  Header* old = as_slot_value(expected);
  const bool stored = slot.compare_exchange(old, as_slot_value(word));
  drop_if_any(target_in(encoding, stored ? expected : word));
  return stored;
}

void throw_not_immediate(std::uint64_t word) {
  throw Error(absl::StrCat("ftgc: 0x", absl::Hex(word, absl::kZeroPad16),
                           " cannot be an immediate, since its Encoding takes it for a reference. "
                           "If it is a NaN, store one fixed NaN for them all"));
}

void throw_not_reference_tag(std::uint64_t tag) {
  throw Error(absl::StrCat("ftgc: 0x", absl::Hex(tag, absl::kZeroPad16),
                           " cannot tag a reference: it must have no bit of the address, and its "
                           "bits under the Encoding's mask must be from tag to last_tag"));
}

}  // namespace ftgc::detail

void* ftgc_detail_exchange_edge_slow(ftgc_detail_slot* edge, void* target) {
  using namespace ftgc::detail;
  const Visit visit;  // no pause may see the edge change
  void* old = __atomic_load_n(edge, __ATOMIC_RELAXED);
  __atomic_store_n(edge, target, __ATOMIC_RELAXED);
  note_edge_removed(static_cast<Header*>(old));
  return old;
}

// A validation may have read one value's tag and the other's address, so both addresses are
// touched.
void ftgc_detail_overwrite_wide_slow(ftgc_detail_slot* edge, void* first, void* second) {
  using namespace ftgc::detail;
  const Visit visit;
  for (void* word : {first, second}) {
    note_edge_removed(target_in(
        kUntagged, as_word(static_cast<Header*>(__atomic_load_n(edge, __ATOMIC_RELAXED)))));
    note_edge_removed(target_in(kUntagged, as_word(static_cast<Header*>(word))));
    __atomic_store_n(edge++, word, __ATOMIC_RELAXED);
  }
}

void ftgc_detail_overwrite_edge_slow(ftgc_detail_slot* edge, void* value, const void* leaving) {
  using namespace ftgc::detail;
  const Visit visit;
  __atomic_store_n(edge, value, __ATOMIC_RELAXED);
  note_edge_removed(static_cast<Header*>(const_cast<void*>(leaving)));
}
