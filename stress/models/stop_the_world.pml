/* Stopping the world: World in threads/world.cpp, and answer_requests in gc/mutator/safepoint.cpp. Each
 * inline is the function of that name, with one statement for each atomic access.
 *
 * Safety:    no other thread touches the heap during a pause.
 * Fairness:  once a thread is counted as held up, at most one more fair pause begins before it runs.
 * Deadlock:  every stop ends, also beside a thread that polls for ever and never detaches, and
 *            beside a visitor that holds a lock of the host's which an attached thread wants.
 *            That holds too when a pause wakes nobody as it ends, and an unfair one follows.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define STOPPERS 2
#define PAUSES 3 /* in all */

mtype = { detached, attached, visiting, suspended };
mtype state[THREADS] = detached;
bool stop_requested[THREADS];
byte barred; /* 0: none. 1: attached threads. 2: all */
bool stopper_locked;
byte waiting;
bool host_locked;

/* Each Signal is its set of sleepers. Only a notify wakes one, so a missing notify deadlocks. */
byte resumed, progress;

/* For the assertions alone. */
byte touching_heap;
byte held_up;
byte overtaken;
byte pauses_left = PAUSES;

#define SELF (1 << _pid)
#ifdef FAULT_BARS_VISITORS_EARLY
#define may_enter (barred == 0)
#else
#define may_enter (barred < (as == attached -> 1 : 2))
#endif
#define has_stopped(thread) (thread == _pid || state[thread] != (barred == 1 -> attached : visiting))

inline await(signal, ready) {
  do
  :: atomic { if :: ready -> break :: else -> signal = signal | SELF fi };
     (signal & SELF) == 0
  od
}

inline enter() {
  do
  ::
#ifdef FAULT_LOOKS_BEFORE_ATTACHING
     if :: may_enter -> state[_pid] = as; break :: else fi;
#else
     state[_pid] = as;
     if :: may_enter -> break :: else fi;
#endif
     atomic { if :: (held_up & SELF) == 0 -> waiting++; held_up = held_up | SELF :: else fi };
     state[_pid] = suspended;
     progress = 0;
     await(resumed, may_enter)
  od;
  atomic {
    touching_heap = touching_heap | SELF;
    was_last = (held_up & SELF) != 0 && waiting == 1;
    waiting = waiting - ((held_up & SELF) != 0);
    held_up = held_up & ~SELF;
    overtaken = overtaken & ~SELF
  };
  atomic { if :: was_last -> was_last = false; progress = 0 :: else fi }
}

inline leave() {
  atomic { touching_heap = touching_heap & ~SELF; state[_pid] = detached };
#ifndef FAULT_LEAVES_SILENTLY
  progress = 0
#endif
}

inline await_others() {
  for (other : 0 .. THREADS - 1) {
    if :: has_stopped(other) :: else -> stop_requested[other] = true; must_wait = true fi
  };
#ifndef FAULT_LEAVES_VISITOR_ASLEEP
  if :: must_wait && barred == 1 -> resumed = 0 :: else fi;
#endif
  must_wait = false;
  for (other : 0 .. THREADS - 1) {
    await(progress, has_stopped(other))
  }
}

inline stop_and_resume() {
if
  :: fair ->
#ifndef FAULT_AWAITS_SLEEPERS
     resumed = 0;
#endif
#ifndef FAULT_UNFAIR
     await(progress, waiting == 0);
#endif
     atomic { barred = 1; assert((overtaken & held_up) == 0); overtaken = held_up }
  :: else -> barred = 1
  fi;
  await_others();
#ifndef FAULT_IGNORES_VISITORS
  barred = 2;
  await_others();
#endif
  atomic { other = 0; assert(touching_heap == SELF); barred = 0 };
  if
  :: atomic { fair && _pid == 0 && pauses_left > 0 -> pauses_left--; fair = false } /* wake = false */
  :: atomic { resumed = 0; fair = true }
  fi;
  stopper_locked = false
}

active [THREADS] proctype thread() {
  byte other;
  bool has_stopper, was_last, must_wait;
  bool fair = true; /* its next stop */
  bool may_come_back = (_pid == 0);
  mtype as = attached;

  if
  :: _pid == THREADS - 1 ->
     /* An unattached thread drops a handle while it holds a std::mutex. */
     atomic { as = visiting; host_locked = true };
     enter();
     leave();
     host_locked = false;
     goto done
  :: true
  fi;

attach:
  enter();
  if :: has_stopper -> goto stop :: else fi;

poll:
  if
  :: goto end_polling_for_ever
  :: _pid == 1 && host_locked -> !host_locked; goto poll
  :: atomic { _pid < STOPPERS && pauses_left > 0 -> pauses_left-- };
lock_stopper:
     atomic {
       if :: !stopper_locked -> stopper_locked = true; goto stop :: else fi
     };
#ifdef FAULT_WAITS_ATTACHED
     atomic { !stopper_locked -> stopper_locked = true };
     goto stop
#else
     /* ByteMutex::lock_slow detaches while it waits. */
     leave();
     atomic { !stopper_locked -> stopper_locked = true; has_stopper = true };
     goto attach
#endif
  :: leave();
     if :: may_come_back -> may_come_back = false; goto attach :: goto done fi
  :: stop_requested[_pid] -> goto answer_requests
  fi;

stop:
  has_stopper = false;
  stop_and_resume();
  if :: fair -> goto poll :: else -> goto lock_stopper fi;

end_polling_for_ever:
  stop_requested[_pid];

answer_requests:
#ifdef FAULT_CLEARS_REQUEST_LATE
  if :: barred != 0 :: else -> stop_requested[_pid] = false; goto poll fi;
#else
  stop_requested[_pid] = false;
  if :: barred != 0 :: else -> goto poll fi;
#endif
  leave();
  goto attach;

done:
  skip
}
