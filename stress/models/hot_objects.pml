/* The heating and cooling of one merged object: gc/counts/count_tables.h, per_thread_counts.cpp and
 * drop_shared. count_merging.pml has the owner's part.
 *
 * Threads copy, drop and pass references, and make the object hot. A thread's
 * store to its hazard pointer may stay in its buffer until a process-wide barrier.
 *
 * Safety:    the object is destroyed once, when no reference is left, and never touched again.
 * Deadlock:  every thread finishes, and the object is then dead, with no collection.
 *
 * check.sh plants each FAULT_ below in turn, and the model must then fail. */

#define THREADS 3

/* The header. `shared` leaves out the pin, for which `is_hot` stands. */
short shared = 1;
bool is_hot, has_column;

/* The tables. Another thread sees `hazard`, and not `buffered`. */
short counts[THREADS];
bool hazard[THREADS], buffered[THREADS];
bool are_open = true;
bool is_locked;

/* The host. */
byte held[THREADS] = {1, 0, 0};
byte copies_left = 3, passes_left = 1, heatings_left = 2;
bool destroyed;

#define references (held[0] + held[1] + held[2])
#define touch(access) d_step { assert(!destroyed); access }
#define lock d_step { !is_locked -> is_locked = true }
#define forget count = 0; each = 0; done = false; ok = false

#ifdef FAULT_TABLE_GOES_NEGATIVE
#define may_count(change) has_column
#else
#define may_count(change) (has_column && counts[_pid] + (change) >= 0)
#endif

inline try_count(change) {
  touch(done = may_count(change); count = counts[_pid] + (change));
  if :: done -> counts[_pid] = count :: else fi
}

inline count_in_own_table(change) {
  buffered[_pid] = true;
  ok = are_open;
  if :: ok -> try_count(change) :: else fi;
  d_step { buffered[_pid] = false; hazard[_pid] = false };
if
  :: !done && !ok ->
     lock;
     if :: are_open = true :: skip fi;
     try_count(change);
     is_locked = false
  :: else
  fi
}

inline cool() {
  lock;
  if
  :: is_hot ->
     if
     :: are_open ->
#ifndef FAULT_TABLES_LEFT_OPEN
        are_open = false;
#endif
#ifndef FAULT_NO_BARRIER
        d_step { hazard[0] = buffered[0]; hazard[1] = buffered[1]; hazard[2] = buffered[2] };
#endif
        skip
     :: else
     fi;
     count = 0;
     do
     :: each < THREADS ->
#ifndef FAULT_HAZARD_IGNORED
        !hazard[each];
#endif
        d_step { count = count + counts[each]; counts[each] = 0; each++ }
     :: else -> break
     od;
     skip;
     touch(has_column = false);
     touch(shared = shared + count; is_hot = false)
  :: else
  fi;
  d_step { is_locked = false; count = 0; each = 0 }
}

#ifdef FAULT_LAST_ANCHOR_DROPPED
#define must_cool false
#else
#define must_cool (is_hot && shared <= 1)
#endif

inline drop() {
  count_in_own_table(-1);
  do
  :: done -> break
  :: else ->
     /* The load and the compare-and-swap are one step. */
     touch(done = !must_cool; shared = shared - done; ok = done && !is_hot && shared == 0);
     if
     :: !done -> cool()
     :: done && ok -> d_step { assert(!destroyed && references == 0); destroyed = true }
     :: else
     fi
  od;
  skip
}

active [THREADS] proctype thread() {
  short count;
  byte each;
  bool done, ok;

end_waiting_for_work:
  do
  :: atomic { held[_pid] > 0 -> held[_pid]-- };
     drop();
     d_step { forget }
  :: atomic { held[_pid] > 0 && copies_left > 0 -> copies_left-- };
     count_in_own_table(1);
     touch(shared = shared + !done; held[_pid]++; forget)
  :: atomic {
       held[_pid] > 0 && passes_left > 0 -> passes_left--; held[_pid]--; held[(_pid + 1) % THREADS]++
     }
  :: atomic { held[_pid] > 0 && heatings_left > 0 && !is_locked -> heatings_left--; is_locked = true };
     touch(is_hot = true);
     touch(has_column = true);
     is_locked = false
  od
}

active proctype judge() {
  timeout;
  assert(destroyed)
}
