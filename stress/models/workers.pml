/* Workers whose candidate roots lead to one old object: gc/backends/parallel/surroundings.cpp. They keep no step
 * with one another, so one may let the object go, with a decrement barrier, while another is choosing.
 *
 * Safety:  the object is in one set at a time, and its gc_refs there is its count less the edges from
 *          that set. So it is condemned only by a worker whose members hold all its references.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define WORKERS 3
#define OLD 255
#define CONDEMNED 254

byte label = OLD;
byte local_count, shared_count;
bool has_barrier;

/* For the assertions alone. */
byte references;
byte edges_from[WORKERS];

inline total_count() { count = shared_count; count = count + local_count }

proctype worker(byte self) {
  byte count, edges = edges_from[self];
  short gc_refs;
  if
  :: label == OLD -> total_count() /* to choose by */
  :: else -> goto done
  fi;
#ifdef FAULT_CLAIMED_WITH_A_STORE
  label = self;
#else
  atomic {
    if
    :: label == OLD -> label = self
    :: else -> goto done
    fi
  }
#endif
#ifndef FAULT_COUNT_READ_BEFORE_THE_CLAIM
  total_count();
#endif
  gc_refs = count - edges;
  assert(label == self && gc_refs == references - edges);
  if
  :: gc_refs == 0 -> label = CONDEMNED
  :: else ->
     /* set_decrement_barrier, and let_go */
     if
     :: !has_barrier && shared_count == 0 && local_count > 1 ->
        atomic { shared_count = local_count - 1; has_barrier = true };
        local_count = 1
     :: else
     fi;
     label = OLD
  fi;
done:
  skip
}

init {
  byte index, edges;
  atomic {
    select (references : 0 .. 1); /* from outside every set */
    for (index : 0 .. WORKERS - 1) {
      select (edges : 0 .. 2);
      edges_from[index] = edges;
      references = references + edges
    }
    local_count = references;
    for (index : 0 .. WORKERS - 1) { run worker(index) }
  }
}
