/* A cascade of destructions that answers pauses: gc/mutator/death.cpp. One thread destroys a tree of
 * any shape, and another asks for a pause at any time, again and again.
 *
 * Safety:    a pause finds no destructor half way through, and no dead object tracked.
 * Progress:  only so many objects die while a pause waits, and all have died when the cascade ends.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define OBJECTS 16
#define kDeepest 3
#define kDeathsBeforeAnswering 2
/* Those that were open or beginning when the request came, and those that are counted. */
#define MOST_DEATHS_IN_A_WAIT (kDeepest + kDeathsBeforeAnswering + 1)

bool stop_requested;
byte deaths_since_stop;
byte depth;   /* destructors that have begun and not ended */
byte dying;   /* objects that were put off */
byte reached; /* objects whose count has reached zero */

/* For the assertions alone. */
byte tracked_dead, destroyed, deaths_in_wait;

#define is_unwinding (deaths_since_stop > kDeathsBeforeAnswering)

inline pause_point() {
  if
  :: stop_requested ->
     assert(depth == 0 && tracked_dead == 0);
     stop_requested = false; deaths_in_wait = 0
  :: else
  fi
}

inline destroy_object() {
  reached++;
  if
#ifdef FAULT_NEVER_UNWINDS
  :: depth < kDeepest -> depth++
#else
  :: depth < (is_unwinding -> 1 : kDeepest) -> depth++
#endif
  :: else ->
#ifdef FAULT_PUT_OFF_WHILE_TRACKED
     tracked_dead++;
#endif
     dying++
  fi
}

inline count_death_since_stop() {
  if :: deaths_since_stop != 0 -> deaths_since_stop++ :: else fi
}

inline end_destructor() {
  depth--; destroyed++;
  deaths_in_wait = deaths_in_wait + stop_requested;
  assert(deaths_in_wait <= MOST_DEATHS_IN_A_WAIT);
  /* look_for_stop */
  if :: stop_requested && deaths_since_stop == 0 -> deaths_since_stop = 1 :: else fi;
#ifdef FAULT_PUT_OFF_NOT_COUNTED
  if :: depth != 0 -> count_death_since_stop() :: else fi;
#else
  count_death_since_stop();
#endif
#ifdef FAULT_ANSWERS_IN_A_DESTRUCTOR
  if :: is_unwinding -> pause_point() :: else fi;
#endif
  skip
}

active proctype cascade() {
  atomic { destroy_object() };
  do
  :: atomic { depth != 0 && reached < OBJECTS -> destroy_object() }
  :: atomic { depth != 0 -> end_destructor() }
  /* destroy_what_was_put_off */
  :: atomic {
       depth == 0 && dying != 0 ->
       if
       :: is_unwinding ->
          deaths_since_stop = 0;
          pause_point();
#ifdef FAULT_ENDS_AT_A_PAUSE
          break
#endif
       :: else
       fi;
       dying--; depth++;
       tracked_dead = tracked_dead - (tracked_dead != 0)
     }
  :: depth == 0 && dying == 0 -> break
  od;
  assert(destroyed == reached)
}

active proctype stopper() {
end:
  do :: atomic { !stop_requested -> stop_requested = true } od
}
