/* Disowning and merging, on the functions of counting.inc.
 *
 * All threads copy, drop and pass references; they may upgrade a weak one, or make the object
 * immortal. Thread 0 may stop for any time within a count, sleep for ever between two, or detach.
 *
 * Safety:    the object is destroyed once, when no reference is left, and never touched again.
 *            A weak reference gives it while any is left, and not once the last drop has returned.
 * Deadlock:  every thread finishes, and the object is then dead or immortal. That takes no
 *            collection, and no help from thread 0.
 *
 * check.sh plants the FAULT_ below and each of these in turn, and the model must then fail: FAULT_CLAIMS_WITH_A_STORE,
 * FAULT_FLOOR_NOT_RAISED, FAULT_FORGETS_OWNER_LATE, FAULT_IGNORES_HAZARD_POINTER,
 * FAULT_IGNORES_WEAK_REFERENCE, FAULT_MERGES_BESIDE_THE_HOLDER, FAULT_NO_LOOK_AFTER_DROPPING,
 * FAULT_NO_BARRIER_AFTER_RAISING, FAULT_PUBLISHES_MERGE_FIRST, FAULT_READS_LOCAL_COUNT_ONCE and
 * FAULT_TRUSTS_FIRST_LOOK. */

#define THREADS 3
#define COPIES 2 /* in all, upgrades included */
#define PASSES 1
#define begin_visit skip
#define end_visit skip

#include "counting.inc"

byte dropping; /* calls that have not returned */
byte copies_left = COPIES;
byte passes_left = PASSES;
bool started, may_immortalize;

#ifdef FAULT_UPGRADES_DURING_A_MERGE
#define refuses is_dead
#else
#define refuses is_unreferenced
#endif

/* Under the weak table's lock, which keeps the header there, but not the object alive. */
inline try_retain() {
  done = (references + dropping == 0);
  if
  :: is_mine ->
     is_retaining = true;
     yes = (ob_tid == owned);
     if :: yes -> count_up(); d_step { assert(!done); held[0]++ } :: else fi;
     is_retaining = false
  :: else
  fi;
  d_step { /* The loop around the compare-and-swap is one step. */
    if
    :: yes
    :: !yes && (refuses(ob_ref_shared) || !has_weak_reference) -> assert(references == 0)
    :: else -> assert(!done); ob_ref_shared = (ob_ref_shared | kShared) + kSharedOne; held[_pid]++
    fi
  }
}

active [THREADS] proctype thread() {
  TEMPORARIES;

  started;
end_waiting_for_work:
  do
  :: atomic { held[_pid] > 0 -> held[_pid]--; dropping++; yes = is_mine };
     drop();
     d_step { dropping--; forget }
  :: atomic { copies_left > 0 && references > borrowed -> copies_left--; borrow(); yes = is_mine };
     if :: yes -> count_up() :: else -> retain_shared() fi;
     d_step { give_back; held[_pid]++; forget }
  :: atomic {
       held[_pid] > 0 && passes_left > 0 -> passes_left--; held[_pid]--;
       if :: held[(_pid + 1) % THREADS]++ :: held[(_pid + 2) % THREADS]++ fi
     }
  :: atomic {
       has_weak_reference && copies_left > 0 && !destroyed && !is_table_locked ->
       copies_left--; is_table_locked = true
     };
     try_retain();
     d_step { is_table_locked = false; forget }
  :: atomic { held[_pid] > 0 && may_immortalize -> may_immortalize = false };
     touch(ob_ref_shared = ob_ref_shared | kImmortal | kShared);
     touch(ob_tid = (ob_tid == owned -> ownerless : ob_tid))
  :: _pid == 0 && is_held && !destroyed -> /* it detaches */
     merge_disowned();
     d_step { !is_owner_locked -> is_held = false; forget }
  :: atomic { _pid == 0 && is_held && held[0] + borrowed + passes_left == 0 -> break } /* it sleeps */
  od
}

active proctype judge() {
  atomic {
    held[0] = 1; ob_ref_local = 1;
    if
    :: has_weak_reference = true; ob_ref_shared = kShared
    :: has_weak_reference = true
    :: may_immortalize = true
    fi;
    started = true
  };
  timeout;
  assert(destroyed || (ob_ref_shared & kImmortal) != 0)
}
