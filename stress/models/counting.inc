/* Biased counting of one object, for count_merging.pml and decrement_barrier.pml: detail/counting.h,
 * gc/counts/ and gc/mutator/drop.cpp. Each inline is the function of that name, with one statement
 * for each atomic access. Thread 0 made the object, and its counts set no flag.
 *
 * The model that includes this defines THREADS, begin_visit and end_visit. */

#define HIGHEST_LEVEL 1 /* 7 in the code, so that here too a loan can exceed it */

#define kShared 1
#define kDisowned 2
#define kMerged 4
#define kImmortal 8
#define kLent 16
#define kBarrierLevel 32
#define kBarrier 48
#define kSharedOne 64
#define min(a, b) ((a) < (b) -> (a) : (b))
#define count_in(word) ((word) >> 6)
#define level_in(word) (((word) & kBarrierLevel) >> 5)
#define as_level(count) (min(count, HIGHEST_LEVEL) << 5)
#define is_unreferenced(word) (((word) & (kMerged | kImmortal)) == kMerged && count_in(word) == 0)
#define is_dead(word) (is_unreferenced(word) && ((word) & kDisowned) == 0)
#define would_trip(word) (level_in(word) != 0 && count_in(word) <= level_in(word))
#define lowered(word) \
  (count_in(word) > 1 -> ((word) & ~kBarrierLevel) | as_level(count_in(word) - 1) : (word) & ~kBarrier)
#define after_drop(word) ((would_trip(word) -> lowered(word) : (word)) - kSharedOne)

mtype = { owned, disowned, ownerless };
mtype ob_tid = owned;
byte ob_ref_local;
short ob_ref_shared;

/* The Owner, and its holder's drop floor. */
bool is_held = true;
bool is_owner_locked, is_listed, is_retaining, is_floor_raised;

/* The host, and what the assertions need. */
byte held[THREADS];
byte borrowed;
bool has_weak_reference, is_table_locked;
bool is_drop_buffered;
bool destroyed;

#define references (held[0] + held[1] + held[2] + borrowed)
#define is_mine (_pid == 0 && is_held && ob_tid == owned)
#define may_merge (_pid == 0 || !is_held)
#ifdef FAULT_IGNORES_WEAK_REFERENCE
#define only_owner_can_count(word) ((word) == 0)
#else
#define only_owner_can_count(word) ((word) == 0 && !has_weak_reference)
#endif
/* An access to the header, by a thread that must know it to be there. */
#define touch(access) d_step { assert(!destroyed); access }
#define lock_owner d_step { !is_owner_locked -> is_owner_locked = true }
#define unlist touch(is_listed = false; ob_tid = ownerless)
/* Each thread's temporaries. To forget them lets equal states be seen to be equal. */
#define TEMPORARIES short word; byte count, lender; bool yes, dead, done, must_list
#define forget word = 0; count = 0; yes = false; dead = false; done = false

inline destroy_if(condition) {
  if
  :: condition -> d_step { !is_table_locked -> assert(!destroyed && references == 0); destroyed = true }
  :: else
  fi
}

/* Takes any thread's reference, as from a field. It cannot be dropped until it is given back. */
inline borrow() {
  if :: held[0] > 0 -> lender = 0 :: held[1] > 0 -> lender = 1 :: held[2] > 0 -> lender = 2 fi;
  held[lender]--; borrowed++
}
#define give_back borrowed--; held[lender]++; lender = 0

inline count_up() {
  touch(count = ob_ref_local);
  touch(ob_ref_local = count + 1)
}

inline retain_shared() {
  touch(ob_ref_shared = ob_ref_shared | kShared);
  touch(ob_ref_shared = ob_ref_shared + kSharedOne)
}

/* With the Owner's lock. Its answer is in `dead`. */
inline merge() {
  touch(yes = (ob_tid != owned); is_listed = false; ob_tid = ownerless; count = ob_ref_local);
  if
  :: count != 0 ->
#ifdef FAULT_PUBLISHES_MERGE_FIRST
     touch(ob_ref_shared = (ob_ref_shared | kMerged) & ~kDisowned; dead = is_dead(ob_ref_shared));
     destroy_if(dead);
#endif
     touch(ob_ref_shared = (ob_ref_shared | kMerged) + count * kSharedOne);
     touch(ob_ref_local = 0)
  :: else
  fi;
  if
  :: yes -> touch(ob_ref_shared = ob_ref_shared & ~kDisowned; dead = is_dead(ob_ref_shared))
  :: else
  fi
}

inline merge_disowned() {
  lock_owner;
  if :: is_listed -> merge() :: else -> is_floor_raised = false fi;
  is_owner_locked = false;
  destroy_if(dead)
}

/* With the Owner's lock. Its answer is in `dead`, and it renews `word` if the swap fails. */
inline try_claim(callers) {
  touch(count = ob_ref_local;
        dead = count != 0 && (word & kImmortal) == 0 && count + count_in(word) == callers);
#ifndef FAULT_IGNORES_HAZARD_POINTER
  dead = dead && !is_retaining;
#endif
#ifndef FAULT_READS_LOCAL_COUNT_ONCE
  touch(dead = dead && ob_ref_local == count);
#endif
  if
  :: dead ->
     d_step {
#ifndef FAULT_CLAIMS_WITH_A_STORE
       dead = (ob_ref_shared == word);
#endif
       yes = !dead; word = ob_ref_shared;
       ob_ref_shared = (dead -> (word & kShared) | kMerged : word)
     };
     if :: dead -> unlist; touch(ob_ref_local = 0) :: else fi
  :: else -> yes = false
  fi
}

/* Sets `done` if it has dropped the reference, and `dead` if that was the last. */
inline drop_locally_counted() {
  lock_owner;
  if
  :: ob_tid == ownerless
#ifdef FAULT_MERGES_BESIDE_THE_HOLDER
  :: ob_tid != ownerless -> merge()
#else
  :: ob_tid != ownerless && may_merge -> merge()
  :: ob_tid != ownerless && !may_merge ->
     touch(must_list = (ob_tid == owned); ob_tid = (must_list -> disowned : ob_tid));
     if :: must_list -> touch(ob_ref_shared = ob_ref_shared | kDisowned | kShared) :: else fi;
     touch(word = ob_ref_shared);
     do
     :: (word & kDisowned) == 0 -> break
     :: else ->
        try_claim(1);
        if
        :: dead -> done = true; break
        :: !dead && yes
        :: !dead && !yes && must_list ->
           d_step { is_listed = true; must_list = false };
#ifndef FAULT_FLOOR_NOT_RAISED
           is_floor_raised = true;
#endif
#ifndef FAULT_NO_BARRIER_AFTER_RAISING
           !is_drop_buffered
#endif
        :: !dead && !yes && !must_list && count_in(word) > 0 -> break
        :: else ->
           touch(done = (ob_ref_shared == word); word = ob_ref_shared;
                 ob_ref_shared = word - done * kSharedOne);
           if
           :: done ->
#ifndef FAULT_NO_LOOK_AFTER_DROPPING
              word = word - kSharedOne;
              try_claim(0);
#endif
              break
           :: else
           fi
        fi
     od
#endif
  fi;
  is_owner_locked = false;
  must_list = false
}

inline drop_shared() {
#ifdef FAULT_NO_FIRST_LOOK
  yes = true;
#else
  touch(yes = (ob_ref_shared == 0));
#endif
  /* is_sole_reference */
  if :: yes -> touch(yes = (ob_ref_local == 1)) :: else fi;
#ifndef FAULT_TRUSTS_FIRST_LOOK
  if :: yes -> touch(yes = only_owner_can_count(ob_ref_shared)) :: else fi;
#endif
  d_step { done = yes; dead = yes };
  do
  :: done -> break
  :: else ->
     touch(word = ob_ref_shared);
     /* With is_disowned_and_held. */
     touch(yes = count_in(word) > 0 || (word & kImmortal) != 0 ||
                 ((word & kDisowned) != 0 && ob_ref_local + count_in(word) > 1));
     if
     :: yes ->
        touch(done = (ob_ref_shared == word);
              ob_ref_shared = (done -> after_drop(word) | kShared : ob_ref_shared);
              dead = done && is_dead(ob_ref_shared); word = 0)
     :: else -> drop_locally_counted()
     fi
  od;
  destroy_if(dead)
}

/* Leaves the loan in `count`, or 0 if the owner must merge after all. */
inline try_take_back_loan() {
  do
  :: d_step {
       count = ((word & kShared) == 0 -> count_in(word) : min(count_in(word), level_in(word)));
       count = ((word & (kLent | kDisowned)) == kLent && count_in(word) > 0 -> count : 0)
     };
#ifdef FAULT_KEEPS_REFUSED_LOAN
     if :: count == 0 -> break :: else fi;
#endif
#ifndef FAULT_REPAYS_FIRST
     touch(ob_ref_local = count);
#endif
     if :: count == 0 -> break :: else fi;
#ifdef FAULT_REPAYS_BLINDLY
     touch(ob_ref_shared = (ob_ref_shared & ~kBarrier) - count * kSharedOne);
     break
#else
     touch(yes = (ob_ref_shared == word); word = ob_ref_shared;
           ob_ref_shared = (yes -> (word & ~kBarrier) - count * kSharedOne : word));
     if :: yes -> break :: else fi
#endif
  od;
#ifdef FAULT_REPAYS_FIRST
  ob_ref_local = count
#endif
}

inline forget_owner() {
  touch(yes = (ob_tid == owned); ob_tid = (yes -> ownerless : ob_tid));
  if
  :: !yes ->
     lock_owner;
     if :: ob_tid != ownerless -> unlist; touch(ob_ref_shared = ob_ref_shared & ~kDisowned) :: else fi;
     is_owner_locked = false;
     (ob_ref_shared & kDisowned) == 0
  :: else
  fi
}

/* With merge_last_local. */
inline drop_last_local() {
  touch(word = ob_ref_shared; count = 0; dead = only_owner_can_count(word));
  if :: level_in(word) != 0 -> try_take_back_loan() :: else fi;
  if
  :: dead || count != 0
  :: d_step { /* try_forget_weak_references, under the table's lock */
       !dead && count == 0 && has_weak_reference && !is_table_locked &&
       ((word | ob_ref_shared) & ~kShared) == 0 ->
       has_weak_reference = false; ob_ref_shared = 0; dead = true
     }
  :: !dead && count == 0 ->
     touch(dead = ((word & ~kShared) == 0 && ob_ref_shared == word);
           ob_ref_shared = (dead -> word | kMerged : ob_ref_shared));
     if
     :: dead -> touch(ob_tid = ownerless)
     :: else ->
#ifndef FAULT_FORGETS_OWNER_LATE
        forget_owner();
#endif
        touch(ob_ref_shared = ob_ref_shared | kMerged; dead = is_dead(ob_ref_shared));
#ifdef FAULT_FORGETS_OWNER_LATE
        forget_owner()
#endif
     fi
  fi;
  destroy_if(dead)
}

/* `yes` says whether the object was this thread's when the drop began. */
inline drop() {
  if
  :: yes ->
     touch(count = ob_ref_local - 1);
     /* The load of the floor may pass the store, until a barrier. */
     d_step { is_drop_buffered = true; yes = is_floor_raised };
     touch(ob_ref_local = count; is_drop_buffered = false);
     if
     :: count == 0 -> begin_visit; drop_last_local(); end_visit
     :: count != 0 && yes -> begin_visit; merge_disowned(); end_visit
     :: else
     fi
  :: else -> begin_visit; drop_shared(); end_visit
  fi
}
