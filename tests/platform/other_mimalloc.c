// Stands for a host's mimalloc of another version, which no call of ftgc's or of its mimalloc's may
// reach.
#include <stdlib.h>

int mi_version(void) { return 10807; }

#define NAMESAKE(name) \
  void name(void) { abort(); }
NAMESAKE(mi_free)
NAMESAKE(mi_heap_collect)
NAMESAKE(mi_heap_get_backing)
NAMESAKE(mi_heap_get_default)
NAMESAKE(mi_heap_malloc)
NAMESAKE(mi_heap_malloc_small)
NAMESAKE(mi_option_get)
NAMESAKE(mi_option_is_enabled)
NAMESAKE(mi_option_set)
NAMESAKE(mi_process_init)
NAMESAKE(mi_theap_malloc)
NAMESAKE(mi_thread_done)
NAMESAKE(mi_thread_init)
