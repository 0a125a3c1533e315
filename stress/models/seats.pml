/* Seats whose falls lead to one old object: gc/backends/rounds/surroundings.cpp. They keep no step
 * with one another, so one may let the object go, with a tripwire, while another is choosing.
 *
 * Safety:  the object is in one set at a time, and its tally there is its count less the edges from
 *          that set. So it is condemned only by a seat whose members hold all its references.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define SEATS 3
#define OLD 255
#define CONDEMNED 254

byte label = OLD;
byte local_count, shared_count;
bool is_wired;

/* For the assertions alone. */
byte references;
byte edges_from[SEATS];

inline total_count() { count = shared_count; count = count + local_count }

proctype seat(byte self) {
  byte count, edges = edges_from[self];
  short tally;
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
  tally = count - edges;
  assert(label == self && tally == references - edges);
  if
  :: tally == 0 -> label = CONDEMNED
  :: else ->
     /* set_tripwire, and let_go */
     if
     :: !is_wired && shared_count == 0 && local_count > 1 ->
        atomic { shared_count = local_count - 1; is_wired = true };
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
    for (index : 0 .. SEATS - 1) {
      select (edges : 0 .. 2);
      edges_from[index] = edges;
      references = references + edges
    }
    local_count = references;
    for (index : 0 .. SEATS - 1) { run seat(index) }
  }
}
