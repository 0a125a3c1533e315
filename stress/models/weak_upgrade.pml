/* A thread follows a link with no lock, while the target dies by counting or in a sweep:
 * try_retain_published_target in gc/mutator/weak_table.cpp. The target is published already.
 *
 * Safety:    its header is not read once its block is free, and it is not given once it has died,
 *            nor while its finalizer runs.
 *
 * check.sh plants each FAULT_ in turn, and the model must then fail. */

byte count = 1;
bool is_linked = true, is_condemned, has_finalizer;
bool is_in_visit; /* the reader, for which pauses and QSBR wait */
bool has_died, is_freed, has_begun;

active proctype other() {
  if :: has_finalizer = true :: skip fi;
  has_begun = true;
  if
  :: d_step { count--; has_died = count == 0 };
     if
     :: has_died ->
        if :: has_finalizer -> count++; count-- :: else fi;
        is_linked = false;
#ifndef FAULT_NOT_PUBLISHED
        !is_in_visit;
#endif
        is_freed = true
     :: else
     fi
  :: d_step { !is_in_visit && count == 1 -> is_condemned = true; has_died = true };
     is_linked = false;
     is_condemned = false;
     is_freed = true
  fi
}

active proctype reader() {
  bool may_go_on;
  has_begun -> is_in_visit = true;
  may_go_on = is_linked;
#ifndef FAULT_LABEL_IGNORED
  may_go_on = may_go_on && !is_condemned;
#endif
#ifndef FAULT_LINK_READ_ONCE
  may_go_on = may_go_on && is_linked;
#endif
#ifndef FAULT_FINALIZER_IGNORED
  may_go_on = may_go_on && !has_finalizer;
#endif
  d_step {
    assert(!may_go_on || !is_freed);
    if :: may_go_on && count != 0 -> assert(!has_died); count++ :: else fi
  };
  is_in_visit = false
}
