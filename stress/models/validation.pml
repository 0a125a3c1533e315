/* The validation that `concurrent` makes while threads run: gc/backends/concurrent/validation.cpp, the barrier
 * of gc/heap/barrier.h, and gc/reclaim/reclaimer.cpp. Two objects begin as a ring. Their owner
 * and another thread copy, drop, move, swap and revive references, while the collector reads one
 * word at a time. No pause waits for a count that the owner has begun inline.
 * An object whose count reaches zero just stays as it is.
 *
 * Safety:    nothing outside a set refers to it from its confirmation until its reprieve or its end.
 * Progress:  a set that is dead when the barrier goes up is confirmed, unless it is revived.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define OPERATIONS 4 /* in all */
#define NONE 2
#define OWNER 0
#define OTHER 1

byte edge[4] = NONE; /* two for each object */
byte handles[4];     /* of each thread, to each object */
#define EDGE(object, index) edge[2 * (object) + (index)]
#define HANDLES(object) handles[2 * _pid + (object)]

byte ob_ref_local[2];
short ob_ref_shared[2];
bool has_owner[2] = true;
bool is_disowned[2];
bool has_weak_reference[2] = true;
bool is_suspect[3];

bool watching, suspects_are_validated;
bool owner_is_behind_barrier, has_late_counts;
byte in_section = NONE; /* the owner's */
byte holding_up_pause;
byte being_copied = NONE; /* inline. To change such a Field meanwhile is a race of the host's. */

/* For the assertions alone. */
bool must_be_confirmed, is_reachable;
byte operations_left;

#define is_held(o) (handles[o] + handles[2 + o] > 0 || \
                    (!is_suspect[1 - o] && (EDGE(1 - o, 0) == o || EDGE(1 - o, 1) == o)))
#define suspects_are_dead (!(is_suspect[0] && is_held(0)) && !(is_suspect[1] && is_held(1)))
#define is_mine(o) (_pid == OWNER && has_owner[o])
#ifdef FAULT_GIVES_VALIDATED_GARBAGE
#define may_give(o) has_weak_reference[o]
#else
#define may_give(o) (has_weak_reference[o] && !(suspects_are_validated && is_suspect[o]))
#endif

inline touch(touched) {
#ifdef FAULT_ANY_OBJECT_SPOILS
  watching = false
#else
  watching = watching && !is_suspect[touched]
#endif
}

/* The owner's inline paths touch nothing. */
inline pass_barrier(passed) {
  if
  :: _pid != OWNER -> touch(passed)
  :: _pid == OWNER && owner_is_behind_barrier -> touch(passed); owner_is_behind_barrier = watching
  :: else
  fi
}

inline count_up(counted) {
  if :: is_mine(counted) -> ob_ref_local[counted]++ :: else -> ob_ref_shared[counted]++ fi;
  HANDLES(counted)++
}

inline count_down(counted) {
  if
  :: is_mine(counted) -> ob_ref_local[counted]--; has_owner[counted] = ob_ref_local[counted] != 0
  :: !is_mine(counted) && has_owner[counted] && ob_ref_shared[counted] == 0 ->
     has_owner[counted] = false; is_disowned[counted] = true; ob_ref_shared[counted]--
  :: else -> ob_ref_shared[counted]--
  fi
}

/* Begins an operation on an object that the thread holds. */
inline begin(waited_for) {
  if :: HANDLES(0) > 0 :: HANDLES(1) > 0 -> object = 1 fi;
  operations_left--;
  holding_up_pause = holding_up_pause + waited_for
}

inline finish(waited_for) {
  holding_up_pause = holding_up_pause - waited_for;
  object = 0; index = 0; target = 0
}

inline choose_edge() {
  if :: index = 0 :: index = 1 fi;
  target = EDGE(object, index)
}
#define may_change_edge (target == NONE || target != being_copied)

inline choose_what_to_copy() {
  choose_edge();
  if :: target == NONE || index == 1 -> target = object :: target != NONE fi;
  index = 0; object = 0
}

inline touch_for_copy() {
#ifndef FAULT_COPY_DOES_NOT_TOUCH
  pass_barrier(target);
#endif
  skip
}

#define may_begin (operations_left > 0 && HANDLES(0) + HANDLES(1) > 0)

active [2] proctype thread() {
  byte object, index, target;

end:
  do
  :: atomic { may_begin -> begin(1); choose_what_to_copy(); touch_for_copy() };
     d_step { count_up(target); finish(1) }

  /* These two have passed their test of ob_tid, and may land at any later time, with no touch. */
  :: atomic {
       may_begin && _pid == OWNER && !owner_is_behind_barrier && has_owner[0] && has_owner[1] ->
       begin(0); choose_what_to_copy(); being_copied = target
     };
     d_step { ob_ref_local[target]++; HANDLES(target)++; has_late_counts = true; being_copied = NONE;
              finish(0) }
  :: atomic {
       may_begin && _pid == OWNER && !owner_is_behind_barrier && has_owner[0] && has_owner[1] ->
       begin(0)
     };
     d_step {
       ob_ref_local[object]--; HANDLES(object)--;
       has_owner[object] = has_owner[object] && ob_ref_local[object] != 0; finish(0)
     }

  /* The end of a handle, or a compare_and_set that empties an edge. */
  :: atomic {
       may_begin -> begin(1); choose_edge();
       if
       :: target != NONE && may_change_edge -> EDGE(object, index) = NONE
       :: HANDLES(object)--; target = object
       fi;
       index = 0; object = 0
     };
#ifndef FAULT_DROP_DOES_NOT_TOUCH
     d_step { pass_barrier(target) };
#endif
     d_step { count_down(target); finish(1) }

  /* exchange_edge: a move into an edge or out of it, or a swap with a handle. */
  :: atomic {
       may_begin -> begin(1); choose_edge();
       if
       :: target != NONE && may_change_edge -> EDGE(object, index) = NONE
       :: !may_change_edge -> target = NONE
       :: may_change_edge && HANDLES(0) > 0 -> HANDLES(0)--; EDGE(object, index) = 0
       :: may_change_edge && HANDLES(1) > 0 -> HANDLES(1)--; EDGE(object, index) = 1
       fi;
       if :: target != NONE -> HANDLES(target)++ :: else fi;
       index = 0; object = 0
     };
     d_step {
#ifndef FAULT_MOVE_DOES_NOT_TOUCH
       pass_barrier(target);
#endif
       finish(1)
     }

  /* A container moves its edges with no touch of their targets, and answers pauses meanwhile. */
  :: atomic {
       may_begin && _pid == OWNER -> begin(0); in_section = object;
#ifndef FAULT_SECTION_DOES_NOT_TOUCH
       touch(object)
#endif
     };
     d_step {
       target = EDGE(object, 0); EDGE(object, 0) = EDGE(object, 1); EDGE(object, 1) = target;
       in_section = NONE; finish(0)
     }

  /* lock_weak_cell. */
  :: atomic {
       operations_left > 0 && _pid == OTHER && (may_give(0) || may_give(1)) ->
       if :: may_give(0) :: may_give(1) -> target = 1 fi;
       operations_left--; holding_up_pause++;
       must_be_confirmed = must_be_confirmed && !is_suspect[target];
#ifndef FAULT_REVIVAL_DOES_NOT_TOUCH
       touch(target)
#endif
     };
     d_step { count_up(target); finish(1) }

  /* Owner::merge. The count is in both words between the two steps. */
  :: d_step {
       _pid == OWNER && (is_disowned[0] || is_disowned[1]) ->
       object = !is_disowned[0]; holding_up_pause++;
       must_be_confirmed = must_be_confirmed && !is_suspect[object];
#ifndef FAULT_MERGE_DOES_NOT_TOUCH
       touch(object);
#endif
       ob_ref_shared[object] = ob_ref_shared[object] + ob_ref_local[object]
     };
     d_step {
       ob_ref_local[object] = 0; is_disowned[object] = false; finish(1)
     }
  od
}

inline assert_death() {
  is_reachable = !suspects_are_dead;
  assert(!is_reachable)
}

inline raise_barrier() {
  watching = true;
#ifndef FAULT_OPEN_SECTION_MISSED
  if :: in_section != NONE -> touch(in_section) :: else fi;
#endif
#ifndef FAULT_OWNER_KEEPS_ITS_ID
  owner_is_behind_barrier = watching;
#endif
  must_be_confirmed = suspects_are_dead;
  object = 0
}

active proctype collector() {
  byte object;
  short counts, internal_edges;
  bool has_finalizer = true;

  atomic {
    EDGE(0, 0) = 1; EDGE(1, 0) = 0;
    ob_ref_local[0] = 1; ob_ref_local[1] = 1;
    if :: object = 0 :: object = 1 fi;
    if
    :: handles[2 * OWNER + object]++; ob_ref_local[object]++
    :: handles[2 * OTHER + object]++; ob_ref_local[object]++
    :: true
    fi;
    /* The guess may be anything. */
    is_suspect[0] = true;
    if :: is_suspect[1] = true :: true fi;
    operations_left = OPERATIONS;
    object = 0
  };

prove:
  atomic { holding_up_pause == 0 -> raise_barrier(); has_late_counts = false };
  do
  :: d_step { object < 2 && is_suspect[object] -> counts = counts + ob_ref_shared[object] };
     counts = counts + ob_ref_local[object];
     internal_edges = internal_edges + is_suspect[EDGE(object, 0)];
     d_step { internal_edges = internal_edges + is_suspect[EDGE(object, 1)]; object++ }
  :: else -> break
  od;
#ifndef FAULT_NO_RECOUNT
  if
  :: atomic { has_late_counts -> counts = 0; object = 0 };
     do
     :: d_step { object < 2 && is_suspect[object] -> counts = counts + ob_ref_shared[object] };
        d_step { counts = counts + ob_ref_local[object]; object++ }
     :: else -> break
     od
  :: !has_late_counts
  fi;
#endif
#ifdef FAULT_BARRIER_NOT_CHECKED_IN_PAUSE
  if :: watching :: else -> goto done fi;
#define holds (counts == internal_edges)
#elif defined(FAULT_SUM_NOT_CHECKED)
#define holds watching
#else
#define holds (watching && counts == internal_edges)
#endif
  atomic {
    holding_up_pause == 0 ->
    if
    :: holds -> assert_death(); suspects_are_validated = true
    :: else -> assert(!must_be_confirmed); operations_left = 0; goto done
    fi;
    watching = false; must_be_confirmed = false; counts = 0; internal_edges = 0; object = 0
  };

  has_weak_reference[0] = false;
  has_weak_reference[1] = has_weak_reference[1] && !is_suspect[1];
  if
  :: atomic {
       /* The reprieve. The finalizer may give a reference to a thread. */
       has_finalizer -> has_finalizer = false;
       assert_death();
       suspects_are_validated = false;
       if :: handles[2 * OTHER]++; ob_ref_shared[0]++ :: true fi
     };
#ifndef FAULT_REPRIEVED_NOT_VALIDATED_AGAIN
     goto prove
#endif
  :: true
  fi;
  atomic { assert_death() };

done:
  skip
}
