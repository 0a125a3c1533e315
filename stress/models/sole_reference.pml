/* A thread other than the owner finds that its reference is the only one: is_sole_reference in
 * gc/mutator/drop.cpp. Thread 0 is the owner, and also stands for any further threads, by counting
 * in the shared word. count_merging.pml has the other ways to drop, which are one step here.
 *
 * Safety:    a reference that passes for the only one is the only one.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 3
#define MOST_HEAT 3

byte local_count = 1;
/* The shared word. */
short count;
bool is_shared;
byte heat;

byte held[THREADS] = {1, 0, 0};
byte copies_left = 7, passes_left = 3;
byte references = 1;

#ifdef FAULT_DROP_LEAVES_NO_MARK
#define kMarks is_shared
#else
#define kMarks true
#endif
#define is_unchanged (count == 0 && is_shared == was_shared && heat == seen_heat)

inline is_sole_reference() {
  d_step { is_sole = count == 0; was_shared = is_shared; seen_heat = heat };
  is_sole = is_sole && local_count == 1;
#ifndef FAULT_BIT_LEFT_ON
  d_step {
    if
    :: is_sole && was_shared ->
       is_sole = is_unchanged && heat < MOST_HEAT;
       was_shared = false;
#ifndef FAULT_HEAT_NOT_RAISED
       seen_heat++;
#endif
       if :: is_sole -> is_shared = false; heat = seen_heat :: else fi
    :: else
    fi
  };
#endif
  is_sole = is_sole && local_count == 1;
#ifndef FAULT_WORD_READ_ONCE
  is_sole = is_sole && is_unchanged;
#endif
}

active [THREADS] proctype thread() {
  bool is_sole, was_shared;
  byte seen_heat;

end_waiting_for_work:
  do
  :: atomic {
       held[_pid] > 0 && copies_left > 0 -> copies_left--; held[_pid]++; references++;
       /* An increment may have seen the bit just before another thread took it off. */
       if :: _pid == 0 && local_count > 0 -> local_count++ :: count++ fi
     }
  :: atomic {
       held[_pid] > 0 && passes_left > 0 -> passes_left--; held[_pid]--;
       if :: held[(_pid + 1) % THREADS]++ :: held[(_pid + 2) % THREADS]++ fi
     }
  :: d_step { _pid == 0 && held[0] > 0 && local_count > 0 -> held[0]--; references--; local_count-- }
  :: d_step { _pid == 0 && held[0] > 0 -> held[0]--; references--; count--; is_shared = kMarks }
  :: atomic { _pid != 0 && held[_pid] > 0 -> held[_pid]-- };
     is_sole_reference();
     d_step {
       assert(!is_sole || references == 1);
              references--; count--; is_shared = kMarks;
is_sole = false; was_shared = false; seen_heat = 0
     }
  od
}
