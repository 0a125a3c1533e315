/* One entry of a WeakKeyDict: gc/weak/weak_entries.cpp, its unlinking in gc/mutator/weak_table.cpp,
 * and how trial deletion and the validation count it. Its value may refer to its key and to its table.
 * Two threads drop their handles, look the value up, erase it, and revive the key by a snapshot.
 * The collector judges any subset of the four objects, in a pause or as a validation does.
 *
 * Safety:    what a thread can reach is never condemned; the link's reference is dropped once; and
 *            only the collector changes the count of a condemned entry.
 * Progress:  a test of all four condemns the value if no thread can reach it.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define KEY 0
#define TABLE 1
#define VALUE 2
#define ENTRY 3

byte handles[3]; /* of both threads */
bool value_holds[2];
bool is_linked = true, is_held = true;
byte entry_count = 1;
bool in_set[4], is_condemned[4];
bool watching;
byte holding_up_pause;
byte operations_left = 2;
bool has_started;

/* The definition, for the assertions alone. */
#define gives_value (is_linked && handles[KEY] > 0 && handles[TABLE] > 0)
#define reaches_value (handles[VALUE] > 0 || gives_value)
#define reaches(key) (handles[key] > 0 || (reaches_value && value_holds[key]))
#define verdict_is_safe (!(is_condemned[VALUE] && reaches_value) && \
                         !(is_condemned[ENTRY] && is_linked && reaches(KEY) && reaches(TABLE)) && \
                         !(is_condemned[KEY] && reaches(KEY)) && \
                         !(is_condemned[TABLE] && reaches(TABLE)))

#define touch(object) watching = watching && !in_set[object]
#define has_edge_to(key) ((entry_count > 0 || handles[VALUE] > 0) && value_holds[key])
/* After a drop. The value's death drops its edges. */
#define touch_if_value_died watching = watching && (count_of(VALUE) > 0 || \
    !((in_set[KEY] && value_holds[KEY]) || (in_set[TABLE] && value_holds[TABLE])))
#define count_of(o) (handles[o] + (o == VALUE -> (entry_count > 0) : has_edge_to(o)))

/* Under the shard's lock. Says in `took` whether the caller must drop the link's reference. */
inline unlink() {
  d_step {
    took = false;
    if
    :: is_linked ->
       is_linked = false;
#ifndef FAULT_UNLINKS_UNSEEN
       touch(ENTRY);
#endif
#ifdef FAULT_TAKES_FROM_CONDEMNED
       took = true; is_held = false
#else
       took = !is_condemned[ENTRY]; is_held = !took
#endif
    :: else
    fi
  };
  /* A weak callback may reach a pause before the reference is dropped. */
  if :: took && _pid < 2 -> holding_up_pause--; holding_up_pause++ :: else fi;
  if
  :: took -> d_step { assert(!is_condemned[ENTRY] && entry_count > 0); entry_count--;
                      touch(ENTRY); touch(VALUE); touch_if_value_died; took = false }
  :: else
  fi
}

active [2] proctype thread() {
  bool took;
  byte object;

  has_started;
end_idle:
  do
  :: atomic { operations_left > 0 -> operations_left--; holding_up_pause++ };
     if
     :: atomic {
          if
          :: handles[KEY] > 0 -> object = KEY
          :: handles[TABLE] > 0 -> object = TABLE
          :: handles[VALUE] > 0 -> object = VALUE
          fi;
          handles[object]--; touch(object); touch_if_value_died
        };
        if :: object != VALUE && count_of(object) == 0 -> unlink() :: else fi
     :: atomic { gives_value -> handles[VALUE]++; touch(VALUE); touch(ENTRY) }
     :: gives_value -> unlink()
     :: atomic {
          handles[TABLE] > 0 && is_linked && count_of(KEY) > 0 && !is_condemned[KEY] ->
          handles[KEY]++;
#ifndef FAULT_REVIVES_UNSEEN
          touch(KEY)
#endif
        }
     :: skip
     fi;
     d_step { assert(verdict_is_safe); object = 0; holding_up_pause-- }
  od
}

/* The set's members that are not yet known to be alive. */
bool is_unreached[4];
#define is_outside_held(o) (count_of(o) > \
    (o == VALUE -> (entry_count > 0 && in_set[ENTRY]) : (has_edge_to(o) && in_set[VALUE])))
#ifdef FAULT_IGNORES_TABLE
#define keys_are_alive (!is_unreached[KEY])
#elif defined(FAULT_NEVER_OPENS)
#define keys_are_alive false
#else
#define keys_are_alive (!is_unreached[KEY] && !is_unreached[TABLE])
#endif
#ifdef FAULT_VALIDATION_IGNORES_KEYS
#define is_held_by_suspect is_held
#else
#define is_held_by_suspect (is_held && (!is_linked || in_set[KEY] || in_set[TABLE]))
#endif

active proctype collector() {
  byte o;
  short sum;
  bool took;

  atomic {
    for (o : 0 .. 1) { handles[o] = 1; if :: value_holds[o] = true :: skip fi };
    has_started = true
  };
  atomic {
    holding_up_pause == 0 ->
    for (o : 0 .. 3) {
      if :: (o == ENTRY -> entry_count : count_of(o)) > 0 -> in_set[o] = true :: skip fi
    };
    if
    :: watching = true; goto prove
    :: skip
    fi;
    for (o : 0 .. 2) { is_unreached[o] = in_set[o] && !is_outside_held(o) };
    is_unreached[ENTRY] = in_set[ENTRY] && entry_count == is_held;
    do
    :: is_unreached[ENTRY] && is_linked && keys_are_alive -> is_unreached[ENTRY] = false
    :: is_unreached[VALUE] && entry_count > 0 && !is_unreached[ENTRY] -> is_unreached[VALUE] = false
    :: is_unreached[KEY] && has_edge_to(KEY) && !is_unreached[VALUE] -> is_unreached[KEY] = false
    :: is_unreached[TABLE] && has_edge_to(TABLE) && !is_unreached[VALUE] ->
       is_unreached[TABLE] = false
    :: else -> break
    od;
    for (o : 0 .. 3) { is_condemned[o] = is_unreached[o] };
    assert(verdict_is_safe);
    assert(!(in_set[KEY] && in_set[TABLE] && in_set[VALUE] && in_set[ENTRY]) || reaches_value ||
           !is_held || is_condemned[VALUE])
  };
  goto sweep;

prove:
  if :: in_set[KEY] -> sum = sum + count_of(KEY) :: else fi;
  if :: in_set[TABLE] -> sum = sum + count_of(TABLE) :: else fi;
  if
  :: in_set[VALUE] ->
     sum = sum + count_of(VALUE) - (in_set[KEY] && value_holds[KEY]) -
           (in_set[TABLE] && value_holds[TABLE])
  :: else
  fi;
  if
  :: in_set[ENTRY] -> sum = sum + entry_count - in_set[VALUE]; sum = sum - is_held_by_suspect
  :: else
  fi;
  atomic {
    holding_up_pause == 0 ->
    for (o : 0 .. 3) { is_condemned[o] = watching && sum == 0 && in_set[o] };
    assert(verdict_is_safe)
  };

sweep:
  if :: is_condemned[KEY] || is_condemned[ENTRY] -> unlink() :: else fi;
  if
  :: is_condemned[ENTRY] ->
     d_step { assert(is_held && entry_count == 1); is_held = false; entry_count-- }
  :: else
  fi
}
