/* Stopping the world: World in threads/world.cpp, and its callers in gc/mutator/mutator.cpp. Each
 * inline is the function of that name, with one statement for each atomic access. A raised flag may
 * wait in a store buffer, until the stopper's barrier or a seq_cst store.
 *
 * Thread 0 is attached, and changes a custom-traced object in host code. Thread 1 is not. Either may
 * stay in host code for ever.
 *
 * Safety:    no other thread changes the heap during a pause, and no pause reads a custom-traced
 *            object that is being changed.
 * Deadlock:  every pause ends, and every thread that it held up runs again.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 2
#define ATTACHED 0
#define PAUSES 2
#define OPERATIONS 3 /* in all */

#define RUNNING 0
#define ASKING 1
#define STOPPING 2
byte stage;

mtype = { out, inside, suspended };
mtype state[THREADS] = out;
bool is_active[THREADS];
bool is_diverted[THREADS] = true;
bool flag[THREADS]; /* as the stopper sees it */
bool flag_is_buffered[THREADS];
bool is_late;

/* A Signal is its set of sleepers. Only a notify wakes one, so a missing notify deadlocks. */
byte resumed;

/* For the assertions alone. */
byte operations_left = OPERATIONS;
bool is_stopped, reads_custom_traced, is_half_changed;

#define SELF (1 << _pid)
#define change_heap assert(!is_stopped)
#define raise_flag flag_is_buffered[_pid] = true
#define store_flag(value) d_step { flag_is_buffered[_pid] = false; flag[_pid] = value }

inline await_resumption(ready) {
  do
  :: atomic { if :: ready -> break :: else -> resumed = resumed | SELF fi };
     (resumed & SELF) == 0
  od;
  skip
}

inline open_inline_paths() {
  is_diverted[_pid] = false;
#ifndef FAULT_UNDOES_A_DIVERSION
  if :: stage == STOPPING -> is_diverted[_pid] = true :: else fi
#endif
}

inline enter(barring) {
  do
  ::
#ifdef FAULT_LOOKS_BEFORE_ENTERING
     if :: stage < barring -> state[_pid] = inside; is_active[_pid] = true; break :: else fi;
#else
     state[_pid] = inside;
     if :: !is_active[_pid] -> is_active[_pid] = true :: else fi;
     if
#ifdef FAULT_TRUSTS_THE_LIST
     :: stage < barring -> break
#else
     :: stage < barring -> if :: is_active[_pid] -> break :: else fi
#endif
     :: else
     fi;
#endif
     state[_pid] = suspended;
     await_resumption(stage < barring)
  od;
  open_inline_paths()
}

inline leave() {
#ifndef FAULT_LEAVES_UNDIVERTED
  is_diverted[_pid] = true;
#endif
  state[_pid] = out
}

inline await_eviction() {
  do
  :: store_flag(true);
     if :: stage != STOPPING -> break :: else fi;
#ifndef FAULT_WAITS_WITH_ITS_FLAG_SET
     store_flag(false);
#endif
     await_resumption(stage != STOPPING)
  od
}

inline begin_visit() {
  raise_flag;
  if
  :: is_diverted[_pid] ->
     await_eviction();
#ifdef FAULT_ANY_VISIT_ENDS_LATENESS
     is_late = false;
#endif
     if :: state[_pid] == inside -> open_inline_paths() :: else -> enter(STOPPING) fi
  :: else
  fi
}

/* A birth, a death or the store of an edge. */
inline inline_path() {
#ifdef FAULT_TESTS_BEFORE_RAISING
  if :: !is_diverted[_pid] -> raise_flag :: else -> begin_visit() fi;
#else
  raise_flag;
  if :: !is_diverted[_pid] :: else -> store_flag(false); begin_visit() fi;
#endif
  change_heap;
  store_flag(false)
}

inline answer_stop() {
  begin_visit();
  if :: _pid == ATTACHED -> is_late = false :: else fi;
  if :: stage != RUNNING -> leave(); enter(ASKING) :: else fi;
  change_heap;
  store_flag(false)
}

active [THREADS] proctype thread() {
  bool is_attached;

  do
  :: d_step { operations_left > 0 -> operations_left-- };
     if
     :: inline_path()
     :: !is_half_changed || _pid != ATTACHED -> answer_stop(); is_attached = (_pid == ATTACHED)
     :: is_attached -> d_step { assert(!reads_custom_traced); is_half_changed = !is_half_changed }
     :: !is_half_changed || _pid != ATTACHED ->
        /* A Detach, or the end of the thread. */
        begin_visit();
        if :: _pid == ATTACHED -> is_late = false :: else fi;
        leave();
        is_attached = false;
        store_flag(false)
     fi
  :: break /* it blocks or computes for ever */
  od
}

active proctype store_buffers() {
end:
  do
  :: d_step { flag_is_buffered[0] -> flag_is_buffered[0] = false; flag[0] = true }
  :: d_step { flag_is_buffered[1] -> flag_is_buffered[1] = false; flag[1] = true }
  od
}

#define must_stop(thread) (is_active[thread] && state[thread] == inside)

active proctype stopper() {
  byte other, pauses;
  bool is_any_in, may_give_up = true;

stop:
  stage = ASKING;
  stage = STOPPING;
  for (other : 0 .. THREADS - 1) {
    if :: must_stop(other) -> is_diverted[other] = true; is_any_in = true :: else fi
  };
#ifndef FAULT_NO_BARRIER
  if :: is_any_in -> !flag_is_buffered[0]; !flag_is_buffered[1] :: else fi;
#endif
  for (other : 0 .. THREADS - 1) {
    if
    :: !is_any_in || !must_stop(other)
#if defined(FAULT_EVICTS_WITH_A_FLAG_SET)
    :: is_any_in && must_stop(other) ->
#elif defined(FAULT_WAITS_FOR_HOST_CODE)
    :: false ->
#else
    :: is_any_in && must_stop(other) && !flag[other] ->
#endif
       d_step {
#ifndef FAULT_EVICTION_HIDES_NOTHING
         is_late = is_late || (other == ATTACHED && state[other] == inside);
#endif
         state[other] = (state[other] == inside -> out : state[other])
       }
    :: may_give_up && flag[other] -> /* that thread has lost its core */
       d_step { may_give_up = false; is_any_in = false; other = 0; stage = RUNNING };
#ifndef FAULT_GIVES_UP_SILENTLY
       resumed = 0;
#else
       resumed == 0;
#endif
       goto stop
    fi
  };
  atomic { is_stopped = true; reads_custom_traced = !is_late; is_any_in = false; other = 0 };
  assert(!(reads_custom_traced && is_half_changed));

  /* resume, and keep_only_active. */
  is_active[0] = false;
  is_active[1] = false;
  d_step { is_stopped = false; reads_custom_traced = false };
  stage = RUNNING;
  resumed = 0;
  if :: pauses + 1 < PAUSES -> pauses++; goto stop :: else fi
}
