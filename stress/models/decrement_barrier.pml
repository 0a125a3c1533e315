/* The loan of a decrement barrier: gc/counts/decrement_barrier.h, gc/mutator/drop.cpp, and has_died in
 * gc/counts/shared_count.cpp. Each inline is the function of that name, with one statement for each
 * atomic access. count_merging.pml has the Owner and its queue, which here are one flag.
 *
 * Thread 0 owns the object, and has counted two or three references, which any threads hold. They
 * copy, drop and pass them, upgrade a weak one, and ask whether the object has died. Pauses set
 * barriers, while another worker's traverse or an unattached thread copies a handle.
 *
 * Safety:    the object is destroyed once, when no reference is left, and never touched again;
 *            has_died is false while a reference lasts; each pause finds SUM, LOCAL and QUEUE true.
 * Deadlock:  every thread finishes, and the object is then dead, with no collection.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define COPIES 1 /* in all, upgrades included */
#define PASSES 1
#define PAUSES 2
#define HIGHEST_LEVEL 1 /* 7 in the code, so that here too a loan can exceed it */

#define kShared 1
#define kQueued 2
#define kMerged 4
#define kLent 8
#define kBarrierLevel 16
#define kBarrier 24
#define kSharedOne 32
#define min(a, b) ((a) < (b) -> (a) : (b))
#define count_in(word) ((word) >> 5)
#define level_in(word) (((word) & kBarrierLevel) >> 4)
#define as_level(count) (min(count, HIGHEST_LEVEL) << 4)
#define is_dead(word) (((word) & kMerged) != 0 && count_in(word) == 0)
#define would_trip(word) (level_in(word) != 0 && count_in(word) <= level_in(word))
#define lowered(word) \
  (count_in(word) > 1 -> ((word) & ~kBarrierLevel) | as_level(count_in(word) - 1) : (word) & ~kBarrier)
#define after_drop(word) ((would_trip(word) -> lowered(word) : (word)) - kSharedOne)

bool has_owner = true; /* ob_tid is the Owner's id */
byte ob_ref_local;
short ob_ref_shared;
bool in_queue;

/* The host, and what the assertions need. */
byte held[THREADS];
byte borrowed;
byte busy = 1; /* threads that are between safepoints */
bool paused = true;
bool may_copy;
bool has_weak_reference;
bool destroyed;
byte copies_left = COPIES;
byte passes_left = PASSES;
byte pauses_left = PAUSES;
bool may_ask = true;

#define references (held[0] + held[1] + held[2] + borrowed)
#define is_mine (_pid == 0 && has_owner)
#define only_owner_can_count(word) ((word) == 0 && !has_weak_reference)
/* An access to the header, by a thread that must know it to be there. */
#define touch(access) d_step { assert(!destroyed); access }

inline destroy_object() {
  d_step { assert(!destroyed && references == 0); destroyed = true }
}

inline destroy_if_dead() {
  if :: is_dead(word) -> destroy_object() :: else fi
}

inline retain_shared() {
  touch(ob_ref_shared = ob_ref_shared | kShared);
  touch(ob_ref_shared = ob_ref_shared + kSharedOne)
}

inline retain() {
  if
  :: is_mine -> touch(ob_ref_local++)
  :: else -> retain_shared()
  fi
}

inline has_died() {
#if defined(FAULT_ASKS_AS_IF_NOTHING_WERE_LENT)
  touch(yes = (ob_ref_local == 0));
  touch(yes = (yes && ob_ref_shared == 0));
#elif defined(FAULT_ASKS_LOCAL_COUNT_TWICE)
  touch(yes = (ob_ref_local == 0));
  touch(yes = (yes && ob_ref_shared == 0));
  touch(yes = (yes && ob_ref_local == 0));
#else
  touch(assert(!is_dead(ob_ref_shared)); yes = (ob_ref_shared == 0));
  touch(yes = (yes && ob_ref_local == 0));
  touch(yes = (yes && ob_ref_shared == 0));
#endif
}

inline drop_queue_reference() {
  touch(ob_ref_shared = ob_ref_shared - kSharedOne - kQueued; word = ob_ref_shared);
  destroy_if_dead()
}

inline merge_queued() {
  touch(word = ob_ref_local; ob_ref_local = 0);
  touch(ob_ref_shared = ob_ref_shared + word * kSharedOne);
  touch(ob_ref_shared = ob_ref_shared | kMerged)
}

inline drop_shared() {
#ifdef FAULT_NO_FIRST_LOOK
  yes = true;
#else
  touch(yes = (ob_ref_shared == 0));
#endif
  /* is_sole_reference */
  if :: yes -> touch(yes = (ob_ref_local == 1)) :: else fi;
  if :: yes -> touch(yes = only_owner_can_count(ob_ref_shared)) :: else fi;
  if
  :: yes -> destroy_object()
  :: else ->
     /* The loop around the compare-and-swap is one step. */
     d_step {
       assert(!destroyed);
       yes = (ob_ref_shared & kQueued) == 0 && count_in(ob_ref_shared) <= 0;
       word = (yes -> (ob_ref_shared | kQueued) : after_drop(ob_ref_shared)) | kShared;
       ob_ref_shared = word
     };
     if
     :: yes ->
        touch(yes = has_owner; has_owner = false; in_queue = yes);
        if :: !yes -> drop_queue_reference() :: else fi
     :: else -> destroy_if_dead()
     fi
  fi
}

inline try_take_back_loan() {
  do
  :: d_step {
       loan = ((word & kShared) == 0 -> count_in(word) : min(count_in(word), level_in(word)));
       loan = ((word & (kLent | kQueued)) == kLent -> loan : 0)
     };
#ifdef FAULT_KEEPS_REFUSED_LOAN
     if :: loan == 0 -> break :: else fi;
#endif
#ifndef FAULT_REPAYS_FIRST
     touch(ob_ref_local = loan);
#endif
     if :: loan == 0 -> break :: else fi;
#ifdef FAULT_REPAYS_BLINDLY
     touch(ob_ref_shared = (ob_ref_shared & ~kBarrier) - loan * kSharedOne);
     break
#else
     touch(yes = (ob_ref_shared == word); word = ob_ref_shared;
           ob_ref_shared = (yes -> (word & ~kBarrier) - loan * kSharedOne : word));
     if :: yes -> break :: else fi
#endif
  od;
#ifdef FAULT_REPAYS_FIRST
  ob_ref_local = loan
#endif
}

/* With merge_last_local, but for its shortcuts, which no word with a barrier takes. */
inline drop_last_local() {
  touch(word = ob_ref_shared);
  if
  :: only_owner_can_count(word) -> destroy_object()
  :: else ->
     if :: level_in(word) != 0 -> try_take_back_loan() :: else fi;
     if
     :: loan == 0 ->
        touch(has_owner = false);
        touch(ob_ref_shared = ob_ref_shared | kMerged; word = ob_ref_shared);
        destroy_if_dead()
     :: else
     fi
  fi
}

inline drop() {
  if
  :: is_mine ->
     touch(ob_ref_local--; yes = (ob_ref_local == 0));
     if :: yes -> drop_last_local() :: else fi
  :: else -> drop_shared()
  fi
}

inline borrow() {
  if :: held[0] > 0 -> lender = 0 :: held[1] > 0 -> lender = 1 :: held[2] > 0 -> lender = 2 fi;
  held[lender]--; borrowed++
}

#define begin(condition) !paused && (condition) -> busy++
/* Forgets a thread's temporaries, so that equal states are seen to be equal. */
#define reach_safepoint word = 0; loan = 0; lender = 0; yes = false; busy--

active [THREADS] proctype thread() {
  short word;
  byte loan, lender;
  bool yes;

end_waiting_for_work:
  do
  :: atomic { begin(held[_pid] > 0); held[_pid]-- };
     drop();
     d_step { reach_safepoint }
  :: atomic { begin(copies_left > 0 && references > borrowed); copies_left--; borrow() };
     retain();
     d_step { borrowed--; held[lender]++; held[_pid]++; reach_safepoint }
  :: atomic { begin(_pid == 1 && may_ask && references > borrowed); may_ask = false; borrow() };
     has_died();
     d_step { assert(!yes); borrowed--; held[lender]++; reach_safepoint }
  :: d_step { /* From the last thread to the owner; the others begin with any references. */
       !paused && _pid == THREADS - 1 && held[_pid] > 0 && passes_left > 0 ->
       passes_left--; held[_pid]--; held[0]++
     }
  :: d_step { /* try_retain */
       !paused && _pid == THREADS - 1 && has_weak_reference && copies_left > 0 &&
       !destroyed && !is_dead(ob_ref_shared) ->
       copies_left--; ob_ref_shared = (ob_ref_shared | kShared) + kSharedOne; held[_pid]++
     }
  :: atomic { begin(_pid == 0 && in_queue); in_queue = false };
     merge_queued();
     drop_queue_reference();
     d_step { reach_safepoint }
  od
}

active proctype copier() {
end_between_pauses:
  do
  :: may_copy;
     if
     :: retain_shared(); touch(ob_ref_shared = ob_ref_shared - kSharedOne)
     :: atomic { copies_left > 0 -> copies_left--; held[THREADS - 1]++ }; retain_shared()
     :: true
     fi;
     may_copy = false
  od
}

inline set_decrement_barrier() {
  word = ob_ref_shared;
  if
  :: ob_ref_local + count_in(word) >= 2 && (word & (kBarrier | kQueued)) == 0 ->
     atomic {
       loan = (count_in(word) == 0 -> ob_ref_local - 1 : 0);
#ifdef FAULT_LENDS_ALL
       loan = (loan != 0 -> loan + 1 : 0);
#endif
#ifndef FAULT_SETS_BARRIER_WITH_A_STORE
       if :: ob_ref_shared != word -> loan = 0; goto leave_it :: else fi;
#endif
       ob_ref_shared = (word | (loan != 0 -> kLent : 0) | as_level(count_in(word) + loan)) +
                       loan * kSharedOne
     };
     ob_ref_local = ob_ref_local - loan
  :: else
  fi;
leave_it:
  skip
}

active proctype collector() {
  short word;
  byte loan;

  atomic {
    if :: ob_ref_local = 2 :: ob_ref_local = 3 fi;
    do
    :: references < ob_ref_local -> if :: held[0]++ :: held[1]++ :: held[2]++ fi
    :: else -> break
    od;
    if :: has_weak_reference = true :: true fi;
    busy = 0
  };
  do
  :: d_step {
       busy == 0 && !destroyed ->
       assert(ob_ref_local + count_in(ob_ref_shared) == references + in_queue);
       assert((ob_ref_shared & kMerged) != 0 || in_queue ||
              (ob_ref_local > 0 && count_in(ob_ref_shared) >= 0))
     }
  :: atomic {
       busy == 0 && references > 0 && pauses_left > 0 ->
       pauses_left--; paused = true; may_copy = true
     };
     set_decrement_barrier();
     atomic { !may_copy -> word = 0; loan = 0; paused = false }
  :: timeout -> assert(destroyed); break
  od
}
