/* Reads of a dictionary with no lock: detail/readers.h and gc/mutator/readers.cpp. A store to a
 * hazard pointer may stay in its thread's buffer until a fence or a process-wide barrier.
 *
 * Safety:    no thread reads the table while another changes it.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define NOBODY THREADS
#define SEVERAL (THREADS + 1)

/* known_ */
byte known = NOBODY;
bool is_unfenced;

bool is_locked;
/* Another thread sees `hazard`, and not `buffered`. */
bool hazard[THREADS], buffered[THREADS];

byte operations_left = 5, readers;
bool is_changing;

#define includes_this_thread (known == _pid || known == SEVERAL)

inline read() {
  buffered[_pid] = true;
#ifdef FAULT_UNKNOWN_READER_UNFENCED
  if
  :: is_unfenced
#else
  if
  :: is_unfenced && includes_this_thread
#endif
  :: else ->
#ifndef FAULT_NO_FENCE
     hazard[_pid] = true;
#endif
     /* The load and the compare-and-swap are one step. Any read may be the second sample. */
     atomic {
#ifdef FAULT_JOINING_CLEARS_FLAG
       is_unfenced = is_unfenced && includes_this_thread;
#endif
       known = (known == NOBODY || known == _pid -> _pid : SEVERAL);
       if :: is_unfenced = true :: skip fi
     }
  fi;
  if
  :: !is_locked -> d_step { assert(!is_changing); readers++ }; readers--
  :: else
  fi;
  d_step { buffered[_pid] = false; hazard[_pid] = false }
}

inline change() {
  d_step { !is_locked -> is_locked = true };
  if
  :: known == NOBODY || known == _pid
  :: else ->
     d_step { needs_barrier = is_unfenced; is_unfenced = false; known = NOBODY };
#ifndef FAULT_NO_BARRIER
     d_step {
       if
       :: needs_barrier -> hazard[0] = buffered[0]; hazard[1] = buffered[1]; hazard[2] = buffered[2]
       :: else
       fi;
       needs_barrier = false
     };
#endif
     !hazard[0];
     !hazard[1];
     !hazard[2]
  fi;
  d_step { assert(readers == 0); is_changing = true };
  d_step { is_changing = false; is_locked = false }
}

active [THREADS] proctype thread() {
  bool needs_barrier;
end_waiting_for_work:
  do
  :: atomic { operations_left > 0 -> operations_left-- };
     if :: read() :: change() fi
  od
}
