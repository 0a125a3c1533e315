/* A cascade of destructions that answers pauses: gc/mutator/death.cpp. One thread destroys a tree of
 * any shape, and another asks for a pause at any time, again and again.
 *
 * Safety:    a pause finds no dead object tracked, and a death waits only if the stack is full.
 * Progress:  only so many deaths begin or end while a pause waits, and all have ended when the
 *            cascade does.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define OBJECTS 16
#define ROOM 6 /* levels on the stack */
#define kDeathsBeforeAnswering 2
#define MOST_STEPS_IN_A_WAIT (kDeathsBeforeAnswering + 1)

bool stop_requested;
byte deaths_since_stop;
byte depth;   /* destructors that have begun and not ended */
byte dying;   /* objects that were put off */
byte reached; /* objects whose count has reached zero */

/* For the assertions alone. */
byte tracked_dead, destroyed, steps_in_wait;

inline note_step() {
  steps_in_wait = steps_in_wait + stop_requested;
  assert(steps_in_wait <= MOST_STEPS_IN_A_WAIT)
}

/* With look_for_stop. */
inline count_deaths_since_stop() {
  if :: stop_requested && deaths_since_stop == 0 -> deaths_since_stop = 1 :: else fi;
  if :: deaths_since_stop != 0 -> deaths_since_stop++ :: else fi;
  if
  :: deaths_since_stop > kDeathsBeforeAnswering ->
     assert(tracked_dead == 0);
     deaths_since_stop = 0; stop_requested = false; steps_in_wait = 0;
#ifdef FAULT_ENDS_AT_A_PAUSE
     dying = 0
#endif
  :: else
  fi
}

inline destroy_object() {
  reached++;
  if
  :: depth < ROOM ->
     depth++;
     note_step();
#ifndef FAULT_DEAF_ON_THE_WAY_DOWN
     count_deaths_since_stop()
#endif
  :: else ->
#ifdef FAULT_PUT_OFF_WHILE_TRACKED
     tracked_dead++;
#endif
     dying++
  fi
}

/* The death stays open for each object that was put off. */
inline end_destructor() {
  destroyed++;
  note_step();
#ifdef FAULT_PUT_OFF_NOT_COUNTED
  if :: dying == 0 -> count_deaths_since_stop() :: else fi;
#else
  count_deaths_since_stop();
#endif
  if
  :: dying != 0 -> dying--; tracked_dead = tracked_dead - (tracked_dead != 0)
  :: dying == 0 || depth > ROOM / 2 -> depth--
  fi
}

active proctype cascade() {
  atomic { destroy_object() };
  do
  :: atomic { depth != 0 && reached < OBJECTS -> destroy_object() }
  :: atomic { depth != 0 -> end_destructor() }
  :: depth == 0 -> break
  od;
  assert(destroyed == reached)
}

active proctype stopper() {
end:
  do :: atomic { !stop_requested -> stop_requested = true } od
}
