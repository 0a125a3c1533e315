#pragma once

#include <ftgc/detail/atomic.h>
#include <ftgc/detail/byte_mutex.h>
#include <ftgc/detail/owner_count.h>
#include <ftgc/detail/poll.h>

#include <cstddef>
#include <cstdint>

namespace ftgc::detail {

struct TypeInfo;

// The id of a thread that owns nothing. No header holds it.
inline constexpr std::uintptr_t kNobody = 2;

constexpr bool is_owner_id(std::uintptr_t ob_tid) noexcept { return (ob_tid & 1U) != 0; }

// ob_tid         odd: the owner's id. 0: merged. Otherwise a disowned object's place in its
//                Owner's list, or a link in a list of the dead
// ob_pad         the object's column in the per-thread counts, or 0
// ob_gc_bits     see GcBit
// ob_ref_local   references counted by the owner, which alone writes it
// ob_ref_shared  bits 0-15: see SharedBit. Bits 16-63: references counted by other threads, signed
struct Header {
  Atomic<std::uintptr_t> ob_tid;
  Atomic<std::uint16_t> ob_pad;
  ByteMutex ob_mutex;
  Atomic<std::uint8_t> ob_gc_bits;
  Atomic<std::uint32_t> ob_ref_local;
  Atomic<std::int64_t> ob_ref_shared;
  Atomic<const TypeInfo*> ob_type;  // see marked_unfinished
};

static_assert(sizeof(Header) == 32);
static_assert(offsetof(Header, ob_tid) == 0 && offsetof(Header, ob_pad) == 8);
static_assert(offsetof(Header, ob_mutex) == 10 && offsetof(Header, ob_gc_bits) == 11);
static_assert(offsetof(Header, ob_ref_local) == 12 && offsetof(Header, ob_ref_shared) == 16);
static_assert(offsetof(Header, ob_type) == 24);

enum GcBit : std::uint8_t {
  kLinked = 1,                // gc_next and gc_prev precede the object
  kDisplaced = 2,             // and the header is not the object's first member
  kTrackedLeaf = kDisplaced,  // without kLinked: a leaf that has been tracked all the same
  kFinalized = 4,
  kHasWeakRefs = 8,
  kAbandoned = 16,         // its constructor threw, so only the header is left
  kSeenByScan = 32,        // the concurrent scan may be reading it, so its block waits for QSBR
  kSampled = kSeenByScan,  // set at birth: the heap profile must hear of its death
  kWasTracked = 64,        // it is dying, and is to be tracked again while its finalizer runs
  // Its count reached zero, or its edges are being cleared. No reference is made to it from none.
  kFinalizing = 128,
};

// A word of zero means that only the owner ever counted; and with no kHasWeakRefs, that no thread
// without a reference can.
enum SharedBit : std::int64_t {
  kShared = 1,    // another thread has counted, or may do so through a weak reference
  kDisowned = 2,  // its owner begins no more local counts, and has yet to merge them
  kMerged = 4,    // no owner: the shared count is the whole count
  kImmortal = FTGC_DETAIL_IMMORTAL,
  kPublished = 16,  // lock-free readers may see the header after death, so its block waits for QSBR
  kHeldGarbage = 32,  // it is condemned, and the collector holds a reference to it
  kRevivable = 64,    // and will test it again, so any thread may take one
  kNotMade = 128,     // it lies on a stack, or in a member of another object
  kHot = 256,         // threads count it in their tables for now: see gc/counts/per_thread_counts.h
  kLent = 512,        // the owner has moved references here: see gc/counts/decrement_barrier.h
  kBarrierLevel = 7 << 10,  // a shared count below this fires the barrier
  kHeat = 7 << 13,          // how many of its shared drops have been sampled
};
inline constexpr int kSharedShift = 16;
inline constexpr std::int64_t kSharedOne = std::int64_t{1} << kSharedShift;

// Where an edge is stored. Atomic, because the concurrent scan reads it while its writer runs.
using Slot = Atomic<Header*>;

}  // namespace ftgc::detail
