/* A thread with no reference takes one by address, while the owner drops the last:
 * try_retain_by_address in gc/mutator/slots.cpp. The owner's store of its count has no fence, so it
 * waits in a store buffer until the processor or a process-wide barrier drains that.
 *
 * Safety:    the object is destroyed once, and not while a thread has a reference.
 * Liveness:  it is destroyed with its last reference.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define TAKERS 2

/* The shared word. */
#define SHARED 1
#define MERGED 2
#define ONE 4
byte word;

byte local_count = 1;
bool is_zero_buffered;
/* The hazard pointer of a thread that drops the only reference. */
bool is_dropping, is_dropping_buffered;

/* Of the type. */
bool die_merges, is_seen_by_all;

/* For the assertions alone. */
byte references = 1, finished;
bool is_destroyed;

inline destroy() { atomic { assert(!is_destroyed && references == 0); is_destroyed = true } }

/* An atomic update by the owner does this first. */
inline drain() {
  if
  :: is_zero_buffered -> local_count = 0; is_zero_buffered = false
  :: else
  fi
}

active proctype processor() {
end:
  atomic { is_zero_buffered -> drain() }
}

/* The last reference goes in the owner's own drop, or in that of a thread which it was moved to. */
active proctype holder() {
  byte seen;
  bool merges;
  if
  :: atomic { references--; is_zero_buffered = true }
     merges = die_merges;
     seen = word;
     if
     :: !merges && seen == 0 -> destroy()
     :: else ->
        atomic { drain(); word = word | MERGED; seen = word }
        if
        :: seen < ONE -> destroy()
        :: else
        fi
     fi
    :: word == 0 ->
     is_dropping_buffered = true;
     merges = die_merges;
     if :: !merges -> references--; local_count = 0 :: else fi;
     d_step { is_dropping = false; is_dropping_buffered = false };
     /* Otherwise one update claims it, or disowning merges it, to the same effect. */
     if
     :: merges -> atomic { references--; local_count = 0; word = word | MERGED; seen = word }
     :: else
     fi;
if
     :: seen < ONE -> destroy()
     :: else
     fi
  fi;
  finished++
}

active [TAKERS] proctype taker() {
  byte seen;
  bool is_held, has_taken;
  if
#ifdef FAULT_BARRIER_OF_ANOTHER_NOT_AWAITED
  :: die_merges
#else
  :: is_seen_by_all
#endif
  :: else ->
#ifndef FAULT_DEATH_STAYS_INLINE
     die_merges = true;
#endif
#ifndef FAULT_NO_BARRIER
     atomic { drain(); is_dropping = is_dropping_buffered };
#endif
#ifndef FAULT_DROPPER_NOT_AWAITED
     !is_dropping;
#endif
     is_seen_by_all = true
  fi;
  do
  :: seen = word;
#ifdef FAULT_LOCAL_COUNT_IGNORED
     is_held = seen >= ONE || !(seen & MERGED);
#else
     is_held = seen >= ONE || (!(seen & MERGED) && local_count != 0);
#endif
     atomic {
       if
       :: word != seen
       :: word == seen && !is_held -> break
       :: word == seen && is_held ->
          assert(!is_destroyed);
          word = (word | SHARED) + ONE;
          references++;
          has_taken = true;
          break
       fi
     }
  od;
  if
  :: has_taken ->
     atomic { assert(!is_destroyed); references--; word = word - ONE; seen = word }
     if
     :: (seen & MERGED) && seen < ONE -> destroy()
     :: else
     fi
  :: else
  fi;
  finished++
}

active proctype judge() {
  finished == TAKERS + 1 -> assert(is_destroyed)
}
