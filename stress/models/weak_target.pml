/* The death of a target of weak references, which its owner settles with as few locks and atomic
 * updates as it can: gc/mutator/drop.cpp and gc/mutator/weak_table.cpp. Each thread has one cell.
 *
 * Safety:    the target is destroyed once, with no reference left and no link that names it, and
 *            is never touched again.
 * Liveness:  it is destroyed with its last reference.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

#define THREADS 2
#define OWNER 0
#define OPERATIONS 4

/* The shared word. */
#define SHARED 1
#define MERGED 2
#define ONE 4
byte word;

byte local_count = 1;
bool has_weak_refs;
bool is_locked, is_last_unlinked; /* its shard */
bool is_linked[THREADS];

/* For the assertions alone. */
byte references = 1, finished;
bool is_destroyed;

#define HAS_LINKS (is_linked[0] || is_linked[1])
#define IS_DEAD(value) (((value) & MERGED) && (value) < ONE)

inline lock() { atomic { !is_locked -> is_locked = true } }
inline end_all_links() { is_linked[0] = false; is_linked[1] = false }

inline destroy() {
  if
  :: has_weak_refs -> lock(); end_all_links(); is_locked = false
  :: else
  fi;
  atomic { assert(!is_destroyed && references == 0 && !HAS_LINKS); is_destroyed = true }
}

/* link_to. The owner may hand the cell to any thread. */
inline link(cell) {
  lock();
  seen = word;
  if
  :: !(seen & SHARED) && (seen != 0 || self != OWNER) -> word = word | SHARED
  :: else
  fi;
  has_weak_refs = true;
  is_linked[cell] = true;
#ifndef FAULT_LAST_UNLINKED_STAYS
  is_last_unlinked = false;
#endif
  is_locked = false
}

/* clear_weak_cell */
inline unlink() {
  lock();
  if
  :: is_linked[self] ->
     /* One step, since a link is followed only under the lock. */
     atomic { is_linked[self] = false; is_last_unlinked = !HAS_LINKS }
  :: else
  fi;
  is_locked = false
}

/* lock_weak_cell */
inline upgrade() {
  lock();
  atomic {
    assert(!is_linked[self] || !is_destroyed);
    if
    :: is_linked[self] && self == OWNER && local_count > 0 -> local_count++; held++; references++
    :: is_linked[self] && (self != OWNER || local_count == 0) && !IS_DEAD(word) ->
       word = (word | SHARED) + ONE;
       held++;
       references++
    :: else
    fi
  }
  is_locked = false
}

/* try_forget_weak_references */
inline try_forget() {
#ifdef FAULT_WORD_READ_FIRST
  is_forgotten = word == 0;
  is_forgotten = is_forgotten && is_last_unlinked;
#else
  is_forgotten = is_last_unlinked;
  is_forgotten = is_forgotten && word == 0;
#endif
  if
  :: is_forgotten
  :: else ->
     lock();
#ifdef FAULT_UPGRADE_FORGOTTEN
     is_forgotten = true;
#else
     is_forgotten = word <= SHARED;
#endif
     if
     :: is_forgotten -> end_all_links(); word = 0
     :: else
     fi;
     is_locked = false
  fi
}

inline drop_last_local() {
  seen = word;
#ifdef FAULT_TAKEN_FOR_SOLE
  is_forgotten = seen == 0;
#else
  is_forgotten = seen == 0 && !has_weak_refs;
#endif
  if
  :: !is_forgotten && seen <= SHARED -> try_forget()
  :: else
  fi;
  if
  :: is_forgotten -> has_weak_refs = false; destroy()
  :: else ->
     atomic { word = word | MERGED; seen = word };
     if
     :: IS_DEAD(seen) -> destroy()
     :: else
     fi
  fi
}

inline drop() {
  held--;
  if
  :: self == OWNER && local_count > 0 ->
     atomic { references--; local_count-- };
     if
     :: local_count == 0 -> drop_last_local()
     :: else
     fi
  :: else ->
     atomic { assert(!is_destroyed); references--; word = word - ONE; seen = word };
     if
     :: IS_DEAD(seen) -> destroy()
     :: else
     fi
  fi
}

proctype thread(byte self) {
  byte held = self == OWNER, left = OPERATIONS, seen;
  bool is_forgotten;
  do
  :: left > 0 && held > 0 && !is_linked[self] -> left--; link(self)
  :: left > 0 && is_linked[self] -> left--; unlink()
  :: left > 0 && is_linked[self] -> left--; upgrade()
  :: held > 0 -> drop()
  :: held == 0 -> break
  od;
  atomic { finished++; assert(finished < THREADS || is_destroyed) }
}

init {
  byte self = OWNER, seen;
  atomic {
    link(1);
    for (self : 0 .. THREADS - 1) { run thread(self) }
  }
}
