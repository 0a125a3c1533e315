/* gc/backends/parallel/parallel_collection.cpp, and the permits of gc/reclaim/collection_lock.cpp.
 * Each inline is the function of that name, with one statement for each atomic access. Stopping the
 * world has a model of its own, and here takes two steps.
 *
 * Thread 0 leads the first collection, and it or thread 1 the second. A thread may sit one out, or
 * join it and wake at any later time. Thread 2 may also call collect(), or pause by itself.
 *
 * Safety:    tests run only in the pause, each under a label of its own; each root buffer is taken
 *            once; no thread uses a Worker or a collection that has gone; collect() begins with no
 *            condemned object left.
 * Deadlock:  every collection ends however late its helpers are, and all garbage is destroyed.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define COLLECTIONS 2
#define SELF (1 << _pid)
#define has(set, thread) (((set) >> (thread)) & 1)
#define first_of(set) (has(set, 0) -> 0 : (has(set, 1) -> 1 : 2))

/* The world. Sets of threads are masks. */
byte running = 7;
bool stopping;

bool locked;
byte permits;

/* Each Signal is its set of sleepers. Only a notify wakes one, so a missing notify deadlocks. */
byte changed, permit_ended;

/* The Rendezvous, the ParallelCollection, each thread's RootBuffer, and its Worker. */
byte turn, workers_joined;
byte workers, jobs_left;
byte has_work = 7;
byte joined_in[THREADS], taken_in[THREADS];
byte is_done, has_garbage;

/* For the assertions alone. */
byte open_collection; /* its number, from go until the garbage is shared out */
byte workers_on_stack, labels, taken_buffers;

#ifdef FAULT_TRUSTS_OLD_WORKER
#define has_joined(thread) (joined_in[thread] != 0)
#else
#define has_joined(thread) (joined_in[thread] == number)
#endif

inline await(signal, ready) {
  do
  :: atomic { if :: ready -> break :: else -> signal = signal | SELF fi };
     (signal & SELF) == 0
  od
}

inline leave() { running = running & ~SELF }
inline enter() { atomic { !stopping -> running = running | SELF } }

inline stop() {
  if
  :: atomic { !stopping -> stopping = true }
  :: atomic { stopping -> leave() };
     atomic { !stopping -> stopping = true; running = running | SELF }
  fi;
  running == SELF
}

/* The loop around the compare-and-swap is one step. */
inline try_take(thread) {
#if defined(FAULT_TAKES_WITH_A_STORE)
  took = taken_in[thread] < number;
  taken_in[thread] = (took -> number : taken_in[thread])
#elif defined(FAULT_TAKES_FROM_LATER_COLLECTION)
  d_step { took = taken_in[thread] != number; taken_in[thread] = number }
#else
  d_step {
    took = taken_in[thread] < number;
    taken_in[thread] = (took -> number : taken_in[thread])
  }
#endif
}

/* Tester::take and Tester::test. Any work turns up garbage. */
inline test(thread) {
  d_step {
    assert(open_collection == number && !has(taken_buffers, thread));
    taken_buffers = taken_buffers | (1 << thread);
    has_garbage = has_garbage | (has(has_work, thread) -> SELF : 0);
    has_work = has_work & ~(1 << thread);
    took = false
  }
}

inline take_the_rest(may_be_spent) {
  do
  :: atomic { jobs_left == 0 || may_be_spent -> assert(open_collection == number); break }
  :: d_step { jobs_left != 0 -> job = first_of(jobs_left); jobs_left = jobs_left & ~(1 << job) };
     try_take(job);
     if
     :: took ->
#ifndef FAULT_AWAITS_LATE_HELPER
        d_step { assert((workers & ~workers_on_stack) == 0); is_done = is_done | (workers & (1 << job)) };
#endif
        test(job)
     :: else
     fi;
     job = 0
  od;
  changed = 0
}

inline invite() {
#ifdef FAULT_COUNTS_WORKERS_LATE
  d_step { turn++; number = turn };
  workers_joined = 1
#else
  workers_joined = 1;
  d_step { turn++; number = turn }
#endif
}

inline list_jobs() {
  d_step {
    workers = has_joined(0) | (has_joined(1) << 1) | (has_joined(2) << 2);
    assert((workers & ~workers_on_stack) == 0);
#ifdef FAULT_SKIPS_IDLE_WORKER
    workers = workers & has_work;
#endif
    jobs_left = workers | has_work
  }
}

/* The leader may take helpers' garbage over. */
inline share_out_garbage() {
  atomic {
    if :: job = has_garbage & workers :: job = has_garbage & workers & 2 :: job = 0 fi;
    has_garbage = has_garbage & ~workers | job | SELF;
#ifndef FAULT_PERMITS_ITSELF
    permits = permits + has(job, 0) + has(job, 1) + has(job, 2);
#endif
    assert(has_work == 0);
    job = 0; workers = 0; open_collection = 0; taken_buffers = 0; labels = 0
  }
}

inline lead() {
  list_jobs();
  try_take(_pid);
  d_step { turn++; open_collection = number };
  changed = 0;
  test(_pid);
  take_the_rest(false);
#ifndef FAULT_LEAVES_WORKERS_BEHIND
  await(changed, (workers & ~is_done) == 0);
#endif
  share_out_garbage()
}

inline run_in_parallel() {
  invite();
  stop();
  lead();
  /* Threads make work for the next collection, but thread 2's is of the other kind. */
  d_step { stopping = false; number = 0; has_work = 3 };
  has_garbage = has_garbage & ~SELF;
  locked = false
}

inline destroy_as_helper() {
#ifdef FAULT_PERMITS_ITSELF
  permits++;
#endif
  /* Between slices, or in a destructor that blocks. */
  leave();
  enter();
  has_garbage = has_garbage & ~SELF;
  d_step { assert(permits > 0); permits--; took = (permits == 0) };
#ifndef FAULT_PERMIT_ENDS_SILENTLY
  atomic { if :: took -> took = false; permit_ended = 0 :: else fi }
#endif
}

inline help_with_collection() {
  d_step { label = workers_joined; workers_joined++ };
#ifdef FAULT_STOPS_BEFORE_SITTING
  leave();
#endif
  d_step {
    joined_in[_pid] = number; is_done = is_done & ~SELF; workers_on_stack = workers_on_stack | SELF;
    leave()
  };
  await(changed, turn != number);
  try_take(_pid);
  if
  :: took ->
     d_step { assert(label != 0 && !has(labels, label)); labels = labels | (1 << label) };
     test(_pid);
     take_the_rest(true);
     is_done = is_done | SELF;
#ifndef FAULT_FINISHES_SILENTLY
     changed = 0
#endif
  :: else
  fi;
  atomic {
    enter();
    workers_on_stack = workers_on_stack & ~SELF; is_done = is_done & ~SELF; number = 0; label = 0
  };
  if :: has(has_garbage, _pid) -> destroy_as_helper() :: else fi
}

inline collect() {
  leave();
  atomic { !locked -> locked = true };
#ifndef FAULT_IGNORES_PERMITS
  await(permit_ended, permits == 0);
#endif
  enter();
  d_step { assert(has_garbage == 0); locked = false }
}

active [THREADS] proctype thread() {
  byte number, label, job;
  bool took;
  bool has_errand = (_pid == 2);

end_polling_for_ever:
  do
  :: atomic { !locked && turn < 2 * COLLECTIONS && _pid <= turn / 2 -> locked = true };
     run_in_parallel()
  :: atomic { has_errand -> has_errand = false };
     if :: collect() :: stop(); stopping = false fi
  :: atomic { stopping -> leave() };
     enter()
  :: atomic { stopping && turn % 2 == 1 -> number = turn };
     help_with_collection()
  od
}
