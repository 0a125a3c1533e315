/* The loan of a decrement barrier: gc/counts/decrement_barrier.h, and has_died in
 * gc/counts/shared_count.cpp, on the functions of counting.inc.
 *
 * Thread 0 has counted two or three references, which any threads hold. They copy and drop
 * them, upgrade a weak one, and ask whether the object has died. Pauses set barriers, while another
 * worker's traverse copies a handle, and while a count that thread 0 had begun may land.
 *
 * Safety:    the object is destroyed once, when no reference is left, and never touched again;
 *            has_died is false while a reference lasts; no pause finds the sum too small.
 * Progress:  the object is dead once the last drop has returned, with no collection.
 *
 * check.sh plants each FAULT_ below in turn, and then FAULT_KEEPS_REFUSED_LOAN, FAULT_NO_FIRST_LOOK,
 * FAULT_REPAYS_BLINDLY and FAULT_REPAYS_FIRST. The model must then fail. */

#define THREADS 3
#define COPIES 1 /* in all, upgrades included */
#define PAUSES 1

byte visits = 1;
bool paused = true;
#define begin_visit d_step { !paused -> visits++ }
#define end_visit visits--

#include "counting.inc"

bool may_be_counting;
byte dropping; /* calls that have not returned */
bool may_copy;
bool may_ask, has_traverse;
byte copies_left = COPIES;
byte pauses_left = PAUSES;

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

#define begin_count yes = is_mine; may_be_counting = may_be_counting || yes
#define end_count may_be_counting = may_be_counting && _pid != 0; forget

active [THREADS] proctype thread() {
  TEMPORARIES;

end_waiting_for_work:
  do
  :: atomic { !paused && held[_pid] > 0 -> held[_pid]--; dropping++; begin_count };
     drop();
     d_step { dropping--; end_count }
  :: atomic {
       !paused && copies_left > 0 && references > borrowed -> copies_left--; borrow(); begin_count;
       visits = visits + !yes
     };
     if :: yes -> count_up() :: else -> retain_shared() fi;
     d_step { visits = visits - !yes; give_back; held[_pid]++; end_count }
  :: atomic {
       !paused && _pid == 1 && may_ask && references > borrowed -> may_ask = false; borrow(); visits++
     };
     has_died();
     d_step { assert(!yes); give_back; end_visit }
  :: d_step { /* try_retain */
       !paused && _pid == THREADS - 1 && has_weak_reference && copies_left > 0 &&
       !destroyed && !is_unreferenced(ob_ref_shared) ->
       copies_left--; ob_ref_shared = (ob_ref_shared | kShared) + kSharedOne; held[_pid]++
     }
  od
}

active proctype copier() {
end_between_pauses:
  do
  :: may_copy;
     if :: retain_shared(); touch(ob_ref_shared = ob_ref_shared - kSharedOne) :: true fi;
     may_copy = false
  od
}

inline set_decrement_barrier() {
  word = ob_ref_shared;
  if
  :: ob_ref_local + count_in(word) >= 2 && (word & (kBarrier | kDisowned)) == 0 ->
#ifndef FAULT_LENDS_DURING_A_COUNT
     if :: count_in(word) == 0 && (may_be_counting || ob_tid != owned) -> goto leave_it :: else fi;
#endif
     atomic {
       if :: count_in(word) == 0 && ob_ref_local < 2 -> goto leave_it :: else fi;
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
     if :: loan != 0 -> ob_ref_local = ob_ref_local - loan :: else fi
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
    if :: has_weak_reference = true :: may_ask = true :: has_traverse = true fi;
    visits = 0; paused = false
  };
  do
  :: d_step {
       visits == 0 && !destroyed ->
       assert(references + dropping > 0);
       assert(ob_ref_local + count_in(ob_ref_shared) >= references);
       assert(may_be_counting || ob_ref_local + count_in(ob_ref_shared) <= references + dropping);
       assert(may_be_counting || ob_ref_local != 0 || (ob_ref_shared & kMerged) != 0)
     }
  :: atomic {
       visits == 0 && references > 0 && pauses_left > 0 ->
       pauses_left--; paused = true; may_copy = has_traverse
     };
     set_decrement_barrier();
     atomic { !may_copy -> word = 0; loan = 0; paused = false }
  :: destroyed -> break
  od
}
