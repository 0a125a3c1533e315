/* Biased counting of one object: detail/counting.h, gc/counts/shared_count.cpp and gc/counts/owner.cpp. Each
 * inline is the function of that name, with one statement for each atomic access.
 *
 * Thread 0 made the object. All threads copy, drop and pass references; they may upgrade a weak
 * one, or make the object immortal. Thread 0 may also detach, attach again, and exit.
 *
 * Safety:    the object is destroyed once, when no reference is left, and never touched again.
 *            A weak reference gives it while any is left, and not once the last drop has returned.
 * Deadlock:  every thread finishes, and the object is then dead or immortal, with no collection.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define COPIES 2 /* in all, upgrades included */
#define PASSES 1
#define NOBODY 255

#define kShared 1
#define kQueued 2
#define kMerged 4
#define kImmortal 8
#define kSharedOne 16
#define count_in(word) ((word) >> 4)
#define is_dead(word) (((word) & (kMerged | kImmortal)) == kMerged && count_in(word) == 0)

bool has_owner = true; /* ob_tid is the Owner's id, and not 0 or a link */
byte ob_ref_local = 1;
short ob_ref_shared;

/* The Owner. */
byte holder = 0;
bool in_queue;
bool merge_requested;

/* The host, and what the assertions need. */
byte held[THREADS];
byte lent;
byte dropping; /* calls that have not returned */
bool is_locked; /* the weak table */
bool has_weak_reference;
bool destroyed;
bool started;
byte copies_left = COPIES;
byte passes_left = PASSES;
bool may_immortalize;

#define references (held[0] + held[1] + held[2])
#define is_mine (_pid == 0 && has_owner)
#ifdef FAULT_IGNORES_WEAK_REFERENCE
#define only_owner_can_count(word) ((word) == 0)
#else
#define only_owner_can_count(word) ((word) == 0 && !has_weak_reference)
#endif
/* An access to the header, by a thread that must know it to be there. */
#define touch(access) d_step { assert(!destroyed); access }

inline destroy_object() {
  d_step { !is_locked -> assert(!destroyed && references + lent == 0); destroyed = true }
}

inline destroy_if_dead() {
  if :: is_dead(word) -> destroy_object() :: else fi
}

inline retain() {
  touch(mine = is_mine);
  if
  :: mine -> touch(word = ob_ref_local); touch(ob_ref_local = word + 1)
  :: else ->
     touch(word = ob_ref_shared);
     if
     :: (word & kImmortal) == 0 ->
        touch(ob_ref_shared = ob_ref_shared | kShared);
        touch(ob_ref_shared = ob_ref_shared + kSharedOne)
     :: else
     fi
  fi
}

/* Leaves its answer in `taken`. */
inline has_only_queues_reference() {
  taken = false;
  mine = has_owner;
  do
  :: mine -> break
  :: else ->
     word = ob_ref_shared;
     if
     :: (word & (kQueued | kImmortal)) != kQueued -> break
     :: (word & (kQueued | kImmortal | kMerged)) == (kQueued | kMerged) ->
        taken = (count_in(word) == 1); break
     :: else
     fi;
     taken = (ob_ref_local + count_in(word) == 1);
#ifdef FAULT_READS_ACROSS_A_MERGE
     break
#else
     if :: ob_ref_shared == word -> break :: else -> taken = false fi
#endif
  od;
  skip /* or a break would jump into the caller's d_step */
}

/* Under the weak table's lock, which keeps the header there, but not the object alive. The loop
 * around the compare-and-swap is one step. */
inline try_retain() {
  if
  :: is_mine ->
     touch(held[_pid]++);
     retain()
  :: else ->
     was_dead = (references + lent + dropping == 0);
#ifndef FAULT_QUEUED_IS_ALIVE
     has_only_queues_reference();
#endif
     d_step {
       if
       :: taken || is_dead(ob_ref_shared) || !has_weak_reference -> assert(references + lent == 0)
       :: else ->
          assert(!destroyed && !was_dead);
          ob_ref_shared = (ob_ref_shared | kShared) + kSharedOne; held[_pid]++
       fi
     }
  fi
}

inline merge_queue() {
  atomic { taken = in_queue; in_queue = false };
  if
  :: taken ->
     touch(word = ob_ref_local);
#ifdef FAULT_PUBLISHES_MERGE_FIRST
     touch(ob_ref_shared = ob_ref_shared | kMerged);
#endif
     touch(ob_ref_shared = (ob_ref_shared | kMerged) + word * kSharedOne);
     touch(ob_ref_local = 0);
     merged = true
  :: else
  fi
}

inline drop_queue_reference_if_merged() {
  if
  :: merged ->
     touch(ob_ref_shared = ob_ref_shared - kSharedOne - kQueued; word = ob_ref_shared);
     destroy_if_dead()
  :: else
  fi
}

inline try_hold() {
  d_step { taken = (holder == NOBODY); holder = (taken -> _pid : holder) }
}

inline release() {
  do
  :: merge_queue();
     holder = NOBODY;
#ifdef FAULT_NO_SECOND_LOOK
     break
#else
     if :: in_queue :: else -> break fi;
     try_hold();
     if :: taken :: else -> break fi
#endif
  od
}

inline enqueue() {
  touch(in_queue = true);
  do
  :: try_hold();
     if :: taken -> release(); break :: else fi;
     word = holder;
     if
     :: word == NOBODY
     :: else ->
#ifndef FAULT_NO_REQUEST
        /* A borrower looks at the queue anyway, and its own Owner is not modelled. */
        merge_requested = (merge_requested || word == 0);
#endif
        break
     fi
  od
}

inline queue_for_merge() {
  touch(mine = has_owner; has_owner = false);
  if :: mine -> enqueue() :: else -> merged = true fi;
  drop_queue_reference_if_merged()
}

inline drop_shared() {
  touch(word = ob_ref_shared);
  if
  :: word == 0 ->
     /* is_sole_reference */
     touch(taken = (ob_ref_local == 1));
#ifndef FAULT_TRUSTS_FIRST_LOOK
     touch(taken = (taken && only_owner_can_count(ob_ref_shared)))
#endif
  :: else -> taken = false
  fi;
  if
  :: taken -> destroy_object()
  :: !taken && (word & kImmortal) != 0
  :: else ->
     /* The loop around the compare-and-swap is one step. */
     d_step {
       assert(!destroyed);
       taken = (ob_ref_shared & (kQueued | kImmortal)) == 0 && count_in(ob_ref_shared) <= 0;
#ifdef FAULT_NEVER_QUEUES
       taken = false;
#endif
       word = (taken -> (ob_ref_shared | kQueued) : (ob_ref_shared - kSharedOne)) | kShared;
       ob_ref_shared = word
     };
     if :: taken -> queue_for_merge() :: else -> destroy_if_dead() fi
  fi
}

inline drop_last_local() {
  touch(word = ob_ref_shared);
  if
  :: only_owner_can_count(word) -> destroy_object()
  :: d_step { /* try_forget_weak_references, under the table's lock */
       has_weak_reference && !is_locked && (ob_ref_shared & ~kShared) == 0 ->
       has_weak_reference = false; ob_ref_shared = 0
     };
     destroy_object()
  :: !only_owner_can_count(word) ->
     touch(taken = ((word & ~kShared) == 0 && ob_ref_shared == word);
           ob_ref_shared = (taken -> word | kMerged : ob_ref_shared));
     if
     :: taken -> touch(has_owner = false); destroy_object()
     :: else ->
#ifdef FAULT_DISOWNS_LATE
        touch(ob_ref_shared = ob_ref_shared | kMerged; word = ob_ref_shared);
        touch(has_owner = false);
#else
        touch(has_owner = false);
        touch(ob_ref_shared = ob_ref_shared | kMerged; word = ob_ref_shared);
#endif
        destroy_if_dead()
     fi
  fi
}

inline drop() {
  touch(mine = is_mine);
  if
  :: mine ->
     touch(word = ob_ref_local - 1);
     touch(assert(holder == 0); ob_ref_local = word);
     if :: word == 0 -> drop_last_local() :: else fi
  :: else -> drop_shared()
  fi
}

/* Forgets a thread's temporaries, so that equal states are seen to be equal. */
#define forget d_step { word = 0; mine = false; taken = false; merged = false }

active [THREADS] proctype thread() {
  short word;
  byte lender;
  bool mine, taken, merged, was_dead;
  bool may_detach = (_pid == 0);

  started;
end_waiting_for_work:
  do
  :: atomic { held[_pid] > 0 -> held[_pid]--; dropping++ };
     drop();
     atomic { dropping--; forget }
  :: atomic {
       /* From any thread's reference, as from a field: it cannot be dropped meanwhile. */
       copies_left > 0 && references > 0 -> copies_left--;
       if :: held[0] > 0 -> lender = 0 :: held[1] > 0 -> lender = 1 :: held[2] > 0 -> lender = 2 fi;
       held[lender]--; lent++
     };
     retain();
     d_step { lent--; held[lender]++; held[_pid]++; lender = 0; word = 0; mine = false }
  :: atomic {
       held[_pid] > 0 && passes_left > 0 -> passes_left--; held[_pid]--;
       if :: held[(_pid + 1) % THREADS]++ :: held[(_pid + 2) % THREADS]++ fi
     }
  :: atomic {
       has_weak_reference && copies_left > 0 && !destroyed && !is_locked ->
       copies_left--; is_locked = true
     };
     try_retain();
     atomic { is_locked = false; was_dead = false; forget }
  :: atomic { held[_pid] > 0 && may_immortalize -> may_immortalize = false };
     touch(ob_ref_shared = ob_ref_shared | kImmortal | kShared);
     touch(has_owner = false)
  :: atomic { _pid == 0 && merge_requested -> merge_requested = false };
     merge_queue();
     drop_queue_reference_if_merged();
     forget
  :: atomic { may_detach && !destroyed -> may_detach = false };
     release();
     drop_queue_reference_if_merged();
     forget;
     if
     :: atomic { held[_pid] + lent + passes_left == 0 -> break } /* it exits, or sleeps for ever */
     :: atomic { holder == NOBODY -> holder = _pid };           /* Owner::hold */
        if :: in_queue -> merge_requested = true :: else fi
     fi
  od
}

active proctype judge() {
  atomic {
    held[0] = 1;
    if
    :: has_weak_reference = true; ob_ref_shared = kShared
    :: has_weak_reference = true
    :: may_immortalize = true
    fi;
    started = true
  };
  timeout -> assert(destroyed || (ob_ref_shared & kImmortal) != 0)
}
