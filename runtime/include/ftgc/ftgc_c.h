// The C API: C11, and usable from C++ and through a foreign-function interface. docs/c-api.md is
// its guide, and each call behaves as its namesake in the C++ headers does.
//
// Objects     A `void*` object is any struct that begins with an ftgc_object. The caller holds a
//             reference to each that it passes. It is not null unless the comment allows that.
// Errors      A call that fails returns a negative status or null, and sets ftgc_last_error.
// struct_size Set it to the sizeof its struct, and leave unused members zero. Later versions add
//             members at the end, so that the same source still compiles.
// Callbacks   None may leave by longjmp or by an exception. pthread_cancel stays pending in them,
//             as in every call here.
#ifndef FTGC_FTGC_C_H_
#define FTGC_FTGC_C_H_

#include <ftgc/version.h>
#include <stdbool.h>
#include <stddef.h>
#include <stdint.h>

// The library exports these functions too. Define FTGC_NO_INLINE to call those forms.
#ifdef FTGC_NO_INLINE
#define FTGC_DETAIL_INLINE
#else
#define FTGC_DETAIL_INLINE __attribute__((always_inline)) static inline
#endif

#ifdef __cplusplus
extern "C" {
#endif

// ---- Errors

typedef int32_t ftgc_status;
enum {
  FTGC_OK = 0,
  FTGC_MORE = 1,     // ftgc_collect_step: the pass over the heap has further steps
  FTGC_SKIPPED = 2,  // no collection ran: called from a finalizer, a listener or a no-collect scope
  FTGC_INCOMPLETE = 3,        // a blocked thread kept the collection from calling `traverse` slots
  FTGC_ERROR_MISUSE = -1,     // a wrong argument, or a call at the wrong time or on a wrong thread
  FTGC_ERROR_NO_MEMORY = -2,  // the heap limit, or the system's
  FTGC_ERROR_FAILED = -3      // anything else, such as a collection that gave up
};

// This thread's latest failure, or FTGC_OK and "". A call that succeeds changes neither. The
// message lasts until the thread's next failure.
ftgc_status ftgc_last_error(void);
const char* ftgc_last_error_message(void);

// ---- The runtime

typedef struct ftgc_runtime ftgc_runtime;

enum {
  FTGC_MODE_DEFAULT = 0,
  FTGC_MODE_GIL = 1,
  FTGC_MODE_GIL_INCREMENTAL = 2,
  FTGC_MODE_STW = 3,
  FTGC_MODE_CONCURRENT = 4
};

enum {
  FTGC_OPTION_DISABLED = 1,  // start with automatic collection off
  FTGC_OPTION_NO_BACKGROUND_THREAD = 2,
  FTGC_OPTION_NO_WATCHDOG = 4,
  FTGC_OPTION_NO_LEAK_REPORT = 8,
  FTGC_OPTION_IGNORE_ENVIRONMENT = 16,  // do not let FTGC_OPTIONS override these options
  FTGC_OPTION_HOST_THREADS_ONLY = 32,
  FTGC_OPTION_NO_TIMER = 64,  // a collection_interval of 0
  FTGC_OPTION_IGNORE_PROCESS_MEMORY = 128
};

enum {
  FTGC_DIAGNOSTIC_HOST_EXCEPTION = 0,
  FTGC_DIAGNOSTIC_BAD_TRAVERSE = 1,
  FTGC_DIAGNOSTIC_LATE_THREAD = 2,
  FTGC_DIAGNOSTIC_LEAK = 3,
  FTGC_DIAGNOSTIC_OUT_OF_MEMORY = 4,
  FTGC_DIAGNOSTIC_WRONG_VERDICT = 5,
  FTGC_DIAGNOSTIC_DEBUG = 6,
  FTGC_DIAGNOSTIC_STALLED = 7
};

// Zero in any member asks for the default. ftgc/options.h says what each means.
typedef struct ftgc_options {
  size_t struct_size;
  int32_t mode;    // FTGC_MODE_*
  uint32_t flags;  // FTGC_OPTION_*
  size_t heap_limit;
  size_t soft_heap_limit;
  uint32_t heap_growth_percent;
  uint32_t workers;
  uint32_t pause_goal_us;
  uint32_t switch_interval_us;
  uint64_t watchdog_ms;
  // May be called on any thread, on several at once, and while others are stopped, so it must not
  // use the runtime or its objects. The default prints to stderr.
  void (*on_diagnostic)(void* context, int32_t kind, const char* message);
  void* diagnostic_context;
  size_t heap_sample_bytes;  // for ftgc_write_heap_profile; 512 KiB is usual
} ftgc_options;

// One runtime lives at a time. `options` may be null.
ftgc_runtime* ftgc_runtime_new(const ftgc_options* options);
// For libraries: a share of the process's runtime, which is started with `options` if there is
// none.
ftgc_runtime* ftgc_runtime_shared(const ftgc_options* options);
// Gives up what either returned, and takes null. The last to go collects and reports leaks. Objects
// that remain still die with their last reference.
void ftgc_runtime_free(ftgc_runtime* runtime);
// The FTGC_MODE_* in use, or a negative status.
int32_t ftgc_mode(ftgc_runtime* runtime);
// The FTGC_MODE_* for "gil", "gil-incremental", "stw" or "concurrent", or a negative status.
int32_t ftgc_parse_mode(const char* name);

// ---- Threads

// A stretch of one thread's work. It needs no initialiser, and must not move or be begun again
// until ftgc_end has ended it.
typedef struct ftgc_scope {
  void* opaque[12];
} ftgc_scope;

// Lets this thread make and change objects that have a `traverse`, and gives it a share of the
// collector's work. In the gil modes it takes the single lock. It nests.
ftgc_status ftgc_attach(ftgc_scope* scope, ftgc_runtime* runtime);
// Undoes ftgc_attach, around I/O, joins and sleeps. The thread gives up the single lock and its
// critical sections, and collections may call `traverse` meanwhile.
ftgc_status ftgc_detach(ftgc_scope* scope);
// Keeps collections, and so the finalizers of cycles, off this thread.
ftgc_status ftgc_no_collect(ftgc_scope* scope);
// Locks one object, or two if `second` is not null. It cannot deadlock: a thread that has to wait
// first lets go of all its sections, and takes them again afterwards.
ftgc_status ftgc_critical_section(ftgc_scope* scope, const void* first, const void* second);
// The finalizers and weak callbacks of dead cycles run only on this thread: when it collects, or
// calls ftgc_run_finalizers. End the scope before the runtime is freed.
ftgc_status ftgc_finalizer_thread(ftgc_scope* scope, ftgc_runtime* runtime);
// `ran` may be null.
ftgc_status ftgc_run_finalizers(ftgc_scope* finalizer_thread, size_t* ran);
// Ends this thread's innermost scope. For any other it fails, and changes nothing.
ftgc_status ftgc_end(ftgc_scope* scope);

// For an attached thread's long loops that make nothing. The thread may pause, give up the single
// lock, or run a due collection.
void ftgc_safepoint(void);
bool ftgc_is_attached(void);

// A fair mutex that detaches while it waits. Zero is unlocked.
typedef struct ftgc_mutex {
  uint8_t opaque;
} ftgc_mutex;
void ftgc_mutex_lock(ftgc_mutex* mutex);
bool ftgc_mutex_try_lock(ftgc_mutex* mutex);
void ftgc_mutex_unlock(ftgc_mutex* mutex);

// ---- Types

// The first member of every object. Its own members are the library's.
typedef struct ftgc_object {
  uintptr_t ob_tid;
  uint16_t ob_pad;
  uint8_t ob_mutex;
  uint8_t ob_gc_bits;
  uint32_t ob_ref_local;
  int64_t ob_ref_shared;
  const void* ob_type;
} ftgc_object;

// The first member of an object whose type has an item_size.
typedef struct ftgc_var_object {
  ftgc_object base;
  size_t item_count;  // set by ftgc_new_var; never write it
} ftgc_var_object;

// A type is an object, which each of its instances keeps alive.
typedef struct ftgc_type ftgc_type;

// Receives one object. Anything but zero asks the caller to stop, and to return that value.
typedef int (*ftgc_visit_fn)(void* object, void* arg);

enum {
  FTGC_TYPE_ITEMS_ARE_EDGES = 1,  // each item is one pointer to an object, or null
  // The edges are set before the thread's next safepoint and never change, so a collection may
  // untrack the object.
  FTGC_TYPE_IMMUTABLE = 2,
  // The finalizers, `clear` and `destroy` run only on the thread that made the object. One that
  // outlives that thread is never destroyed.
  FTGC_TYPE_THREAD_BOUND = 4
};

// How a tagged value, a uint64_t, tells a reference from an immediate. It is a reference if its
// bits under `mask` are from `tag` to `last_tag`, and its bits 3 to 47, the object's address, are
// not all zero. The mask may use the low 3 and the high 16 bits.
typedef struct ftgc_encoding {
  uint64_t mask;
  uint64_t tag;
  uint64_t last_tag;  // zero for the same as `tag`
  uint64_t nil;       // the immediate that replaces a reference when ftgc clears an edge
} ftgc_encoding;

// A wide value is a struct of two 64-bit words: a tag, and a payload that may be an object's
// address. It is a reference if the payload is not null, and the tag's bits under `mask`, which may
// be any, are from `tag` to `last_tag` as unsigned numbers.
typedef struct ftgc_wide_encoding {
  ftgc_encoding tags;  // its nil is the tag of a value that ftgc has made or cleared
  bool tag_is_first;
} ftgc_wide_encoding;

// A member that is a growable array of wide values. It starts as zero. Read it as it is, but change
// its size only with ftgc_wide_array_resize.
typedef struct ftgc_wide_array {
  void* values;
  uint32_t size;
  uint32_t capacity;
} ftgc_wide_array;

// An edge is a member that holds a reference to an object, or null; or a tagged or wide value.
// Describe a type's edges either by offsets and FTGC_TYPE_ITEMS_ARE_EDGES, which `concurrent` can
// scan while threads run, or by `traverse` and `clear`. A type with no edges and no owner is a
// leaf.
//
// An object is tracked from the moment it is made, so each slot must accept members that are zero.
typedef struct ftgc_type_spec {
  size_t struct_size;
  const char* name;    // copied
  size_t size;         // of the struct; with an item_size, the offset of the first item
  size_t item_size;    // zero for a fixed size
  uint32_t alignment;  // zero for 16
  uint32_t flags;      // FTGC_TYPE_*

  const size_t* edge_offsets;  // copied
  size_t edge_count;

  // Reports each edge once, with FTGC_VISIT, and only reads. It may run on any thread, on several
  // at once, while attached threads are stopped.
  int (*traverse)(void* self, ftgc_visit_fn visit, void* arg);
  // Drops every edge that traverse reports, with FTGC_CLEAR. It may run more than once.
  void (*clear)(void* self);

  // Runs at most once, on an intact object, and may resurrect it.
  void (*finalize)(void* self);
  // As CPython's tp_del: a dead cycle that has one is not collected, but listed as garbage.
  void (*legacy_finalize)(void* self);
  // Frees whatever else the object owns. Its edges have been cleared, and its block is freed next.
  void (*destroy)(void* self);

  // Null, or an object that the type keeps alive, such as a script's class. A cycle through it is
  // collected.
  void* owner;
  void* context;  // the host's own, such as a table of methods

  // All of these are copied. `encoding` is that of every tagged value that they list.
  const ftgc_encoding* encoding;
  const size_t* tagged_offsets;
  size_t tagged_count;
  // For items that are structs, or tagged values: where each has its edges, from its own start.
  const size_t* item_edge_offsets;
  size_t item_edge_count;
  const size_t* item_tagged_offsets;
  size_t item_tagged_count;

  // The same for wide values: members, those in each item, and members that are ftgc_wide_arrays.
  const ftgc_wide_encoding* wide_encoding;
  const size_t* wide_offsets;
  size_t wide_count;
  const size_t* item_wide_offsets;
  size_t item_wide_count;
  const size_t* wide_array_offsets;
  size_t wide_array_count;
} ftgc_type_spec;

// A new reference to a new type, made as ftgc_new makes an object. Give it to ftgc_make_immortal if
// it lasts as long as the program.
ftgc_type* ftgc_type_new(const ftgc_type_spec* spec);
// These return no new reference. ftgc_type_of gives null unless ftgc_new or ftgc_new_var made it.
ftgc_type* ftgc_type_of(const void* object);
void* ftgc_type_owner(const ftgc_type* type);
void* ftgc_type_context(const ftgc_type* type);
const char* ftgc_type_name(const ftgc_type* type);

// For a traverse whose parameters are named `visit` and `arg`.
#define FTGC_VISIT(edge)                           \
  do {                                             \
    if (edge) {                                    \
      const int ftgc_stopped = visit((edge), arg); \
      if (ftgc_stopped != 0) return ftgc_stopped;  \
    }                                              \
  } while (0)

// ---- Objects

// A new reference to a new object, all zero after its header. This is a safepoint. It fails at the
// heap limit, and for a type with a `traverse` on a thread that is not attached.
void* ftgc_new(ftgc_type* type);
void* ftgc_new_var(ftgc_type* type, size_t item_count);
// The same, as a copy of `object` with another number of items: this is how a table grows. It takes
// a reference of its own for each edge. The type must have no traverse, finalizer, destroy or wide
// array.
void* ftgc_copy_var(const void* object, size_t item_count);

// Counting works on any thread, attached or not, even after the runtime has gone. Each takes null.
FTGC_DETAIL_INLINE void ftgc_incref(const void* object);
FTGC_DETAIL_INLINE void ftgc_decref(const void* object);
// As ftgc_decref, but the runtime drops it later, and destroys all that dies with it in slices.
void ftgc_decref_later(const void* object);
// Takes a new reference, unless the object is dying or is garbage, and says whether it did. It is
// for tables of raw pointers from which `clear` or `destroy` removes each object. The caller needs
// no reference, but keeps that slot from ending meanwhile, as by holding the table's lock.
bool ftgc_try_incref(void* object);
// Takes a new reference, and returns `object`.
FTGC_DETAIL_INLINE void* ftgc_newref(void* object);

// Moves the caller's reference to `target`, which may be null, into the edge at address `edge`, and
// drops the reference that was there. Read edges plainly, but always write them this way, since the
// collector may be reading. A write that races with another access needs a critical section.
FTGC_DETAIL_INLINE void ftgc_setref(void* edge, void* target);
// The same for an lvalue. The assignment is never made: it has the compiler check the types.
#define FTGC_SETREF(edge, target) \
  (false ? (void)((edge) = (target)) : ftgc_setref(FTGC_DETAIL_ADDRESS(edge), (target)))
#define FTGC_CLEAR(edge) FTGC_SETREF(edge, FTGC_DETAIL_NULL)

// For an edge that threads read and write at once, with no lock; they must use only these on it.
// Each store takes over the caller's reference to `target`, and a load gives a new one.
void* ftgc_atomic_load(const void* edge);
void ftgc_atomic_store(void* edge, void* target);
// Stores `target` if the edge holds `expected`, and says whether it did. If not, it drops `target`.
bool ftgc_atomic_compare_and_set(void* edge, const void* expected, void* target);

// The object that a tagged value refers to, or null for an immediate. It gives no new reference, so
// count a value by passing this to ftgc_incref and ftgc_decref.
FTGC_DETAIL_INLINE void* ftgc_tagged_object(const ftgc_encoding* encoding, uint64_t value);
// As ftgc_setref and the three calls above, for an edge that is a tagged value.
FTGC_DETAIL_INLINE void ftgc_tagged_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t value);
uint64_t ftgc_tagged_atomic_load(const ftgc_encoding* encoding, const uint64_t* edge);
void ftgc_tagged_atomic_store(const ftgc_encoding* encoding, uint64_t* edge, uint64_t value);
bool ftgc_tagged_atomic_compare_and_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t expected, uint64_t value);

// The same two for a wide value. `value` is copied, with the caller's reference if it is one.
FTGC_DETAIL_INLINE void* ftgc_wide_object(const ftgc_wide_encoding* encoding, const void* value);
FTGC_DETAIL_INLINE void ftgc_wide_set(const ftgc_wide_encoding* encoding, void* edge,
                                      const void* value);
// Adds nil values, or drops the last ones. Growth may move the values, is a safepoint, and takes
// constant time for each on average. A size of zero frees the storage, as the object's death does.
ftgc_status ftgc_wide_array_resize(const ftgc_wide_encoding* encoding, ftgc_wide_array* array,
                                   size_t size);

// Exact unless other threads are changing it. SIZE_MAX for an immortal object.
size_t ftgc_ref_count(const void* object);
bool ftgc_is_tracked(const void* object);
bool ftgc_is_finalized(const void* object);
// Hides an object from the collector, and shows it again.
ftgc_status ftgc_untrack(void* object);
ftgc_status ftgc_track(void* object);
// The object is never destroyed, and counting it writes nothing.
void ftgc_make_immortal(const void* object);
// For an object that all threads use at once, such as a type or a name: each counts it in a table
// of its own, and only a collection destroys it. Returns false if it changed nothing.
bool ftgc_count_per_thread(const void* object);
// Declares memory that an object owns outside the heap, for pacing and the heap limit. `declared`
// is a member that starts as zero; set it back to zero in `destroy`.
void ftgc_set_external_bytes(size_t* declared, size_t bytes);

// ---- Weak references

// A weak reference is an object: count it, and keep it in edges, as any other.
typedef struct ftgc_weak ftgc_weak;

// Makes one, as ftgc_new makes an object. The last three arguments may be null. `callback` runs
// once, after `target` dies, unless the weak reference has died first or is garbage with it. `held`
// is an object that is kept alive for the callback.
ftgc_weak* ftgc_weak_new(void* target, void (*callback)(void* context, void* held), void* context,
                         void* held);
// A new reference to the target, or null once it is dead, which is no failure. Any thread may call
// it. `weak` may be null.
void* ftgc_weak_lock(ftgc_weak* weak);
// Whether that would give null. These three take null too, and change no count.
bool ftgc_weak_is_expired(const ftgc_weak* weak);
// Two are equal if they were made for the same object. Neither answer changes as that dies. The
// hash is the address that it has or had, so a table of weak references can be searched for an
// object.
bool ftgc_weak_equal(const ftgc_weak* one, const ftgc_weak* other);
size_t ftgc_weak_hash(const ftgc_weak* weak);

// A hash table that any threads may use at once. It is an object too. ftgc/weak_dict.h has the
// rules.
typedef struct ftgc_weak_dict ftgc_weak_dict;

enum {
  // A key is `key_size` bytes, which are copied. An entry goes when its value dies.
  FTGC_WEAK_VALUES = 1,
  // A key is an object, and `key_size` is 0. An entry goes when its key dies, even if the value
  // refers to it.
  FTGC_WEAK_KEYS = 2
};

// Makes one, as ftgc_new makes an object; and so does each call that adds an entry.
ftgc_weak_dict* ftgc_weak_dict_new(int32_t kind);
size_t ftgc_weak_dict_size(const ftgc_weak_dict* dict);
// Sets `*value` to a new reference, or to null if the key is absent.
ftgc_status ftgc_weak_dict_get(ftgc_weak_dict* dict, const void* key, size_t key_size,
                               void** value);
ftgc_status ftgc_weak_dict_set(ftgc_weak_dict* dict, const void* key, size_t key_size, void* value);
// Stores `value` only if the key is absent. Returns a new reference to the value that it then has.
void* ftgc_weak_dict_get_or_insert(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                   void* value);
// `was_there` may be null.
ftgc_status ftgc_weak_dict_erase(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                 bool* was_there);
// Takes a snapshot of the entries, and lends each to `visit`, which may change the dictionary. A
// `visit` that returns other than zero ends the listing early, with FTGC_OK.
ftgc_status ftgc_weak_dict_visit(ftgc_weak_dict* dict,
                                 int (*visit)(const void* key, size_t key_size, void* value,
                                              void* arg),
                                 void* arg);

// ---- Roots

// A reference that the collector knows of. What it reaches costs a collection far less, so hold
// globals by one.
typedef struct ftgc_root ftgc_root;

// Both take a reference of their own to `object`, which may be null.
ftgc_root* ftgc_root_new(void* object);
void ftgc_root_set(ftgc_root* root, void* object);
// Returns no new reference.
void* ftgc_root_get(const ftgc_root* root);
// Takes null.
void ftgc_root_free(ftgc_root* root);

// ---- Collection. Any thread may call these: each attaches it for the call.

// Generations are 0 (young), 1 and 2.
enum { FTGC_ALL_GENERATIONS = 2 };

// Collects `generation` and the younger ones, and returns once their garbage is destroyed.
// `collected` may be null.
ftgc_status ftgc_collect(ftgc_runtime* runtime, int generation, size_t* collected);
// Does one bounded piece of work. Returns FTGC_MORE until a pass over the whole heap ends.
ftgc_status ftgc_collect_step(ftgc_runtime* runtime, size_t* collected);

// Automatic collection.
ftgc_status ftgc_set_enabled(ftgc_runtime* runtime, bool enabled);
ftgc_status ftgc_get_enabled(ftgc_runtime* runtime, bool* enabled);
ftgc_status ftgc_set_thresholds(ftgc_runtime* runtime, const size_t thresholds[3]);
ftgc_status ftgc_get_thresholds(ftgc_runtime* runtime, size_t thresholds[3]);
// What each threshold is compared with.
ftgc_status ftgc_get_counts(ftgc_runtime* runtime, size_t counts[3]);

// As the options of those names.
ftgc_status ftgc_set_heap_limit(ftgc_runtime* runtime, size_t bytes);
ftgc_status ftgc_get_heap_limit(ftgc_runtime* runtime, size_t* bytes);
ftgc_status ftgc_set_soft_heap_limit(ftgc_runtime* runtime, size_t bytes);
ftgc_status ftgc_get_soft_heap_limit(ftgc_runtime* runtime, size_t* bytes);

enum {
  FTGC_DEBUG_STATS = 1,
  FTGC_DEBUG_COLLECTABLE = 2,
  FTGC_DEBUG_UNCOLLECTABLE = 4,
  FTGC_DEBUG_SAVE_ALL = 8,
  FTGC_DEBUG_CHECK_VERDICTS = 16
};
ftgc_status ftgc_set_debug(ftgc_runtime* runtime, uint32_t flags);
ftgc_status ftgc_get_debug(ftgc_runtime* runtime, uint32_t* flags);

// Keeps every object now tracked out of all collections. Call it before fork.
ftgc_status ftgc_freeze(ftgc_runtime* runtime);
ftgc_status ftgc_unfreeze(ftgc_runtime* runtime);
ftgc_status ftgc_get_freeze_count(ftgc_runtime* runtime, size_t* count);

// ---- Statistics and inspection

#define FTGC_PAUSE_BUCKETS 20

// ftgc/stats.h says what each member counts.
typedef struct ftgc_stats {
  size_t struct_size;
  uint64_t collections;
  uint64_t collected;
  uint64_t uncollectable;
  uint64_t pauses;
  uint64_t pause_time_ns;
  uint64_t longest_pause_ns;
  uint64_t collection_time_ns;
  uint64_t generation_collections[3];
  uint64_t generation_examined[3];
  uint64_t generation_collected[3];
  uint64_t generation_uncollectable[3];
  size_t tracked_objects;
  size_t heap_bytes;
  size_t retired_bytes;
  size_t reserved_bytes;
  uint64_t backstops;
  uint64_t scans;
  uint64_t scan_candidates;
  uint64_t scan_collected;
  uint64_t oversize_batches;
  uint64_t full_collections;
  uint64_t pause_bucket_bounds_ns[FTGC_PAUSE_BUCKETS];  // the last is INT64_MAX
  uint64_t pause_bucket_counts[FTGC_PAUSE_BUCKETS];     // of pauses no longer than each bound
} ftgc_stats;

ftgc_status ftgc_get_stats(ftgc_runtime* runtime, ftgc_stats* stats);

// The library sets struct_size, and the event lasts only for the call.
typedef struct ftgc_event {
  size_t struct_size;
  int32_t generation;
  bool finished;  // false as a collection starts, when the members after the next are zero
  size_t heap_bytes_before;
  size_t heap_bytes_after;
  size_t examined;
  size_t collected;
  size_t uncollectable;
  uint64_t collection_time_ns;
  uint64_t pause_time_ns;
} ftgc_event;

typedef struct ftgc_listener ftgc_listener;

// `on_event` runs on the collecting thread, before and after each collection, and may use the
// runtime as a finalizer may.
ftgc_listener* ftgc_add_listener(ftgc_runtime* runtime,
                                 void (*on_event)(void* context, const ftgc_event* event),
                                 void* context);
// Frees the listener, as ftgc_runtime_free does. A call that has begun on another thread may still
// finish.
ftgc_status ftgc_remove_listener(ftgc_runtime* runtime, ftgc_listener* listener);

// Each makes a list in a pause, and then lends its objects to `visit`, which may use the runtime.
// A `visit` that returns other than zero ends the listing early, with FTGC_OK.
ftgc_status ftgc_visit_objects(ftgc_runtime* runtime, ftgc_visit_fn visit, void* arg);
ftgc_status ftgc_visit_referrers(ftgc_runtime* runtime, const void* target, ftgc_visit_fn visit,
                                 void* arg);
ftgc_status ftgc_visit_referents(ftgc_runtime* runtime, const void* source, ftgc_visit_fn visit,
                                 void* arg);
// Dead objects that a legacy finalizer or FTGC_DEBUG_SAVE_ALL keeps. `take` empties the list.
ftgc_status ftgc_visit_garbage(ftgc_runtime* runtime, bool take, ftgc_visit_fn visit, void* arg);

// Checks the heap. If it is not sound this fails, with the first fault as the message.
ftgc_status ftgc_verify_heap(ftgc_runtime* runtime);

// ---- Traces, snapshots and profiles. A file that cannot be written gives FTGC_ERROR_FAILED.

typedef struct ftgc_trace ftgc_trace;

// Writes collections and threads' waits to a file that Perfetto opens.
ftgc_trace* ftgc_trace_start(ftgc_runtime* runtime, const char* file);
// Ends the file and frees the trace, even if it fails. Call it before ftgc_runtime_free.
ftgc_status ftgc_trace_stop(ftgc_runtime* runtime, ftgc_trace* trace);

typedef struct ftgc_snapshot ftgc_snapshot;

typedef struct ftgc_type_count {
  size_t struct_size;
  const char* type;
  size_t objects;
  size_t bytes;  // with the next two
  size_t storage_bytes;
  size_t external_bytes;
} ftgc_type_count;

enum { FTGC_FORMAT_TEXT = 0, FTGC_FORMAT_GRAPHVIZ = 1 };

// Copies the heap's shape in a pause. The copy keeps no object alive, and may outlive the runtime.
ftgc_snapshot* ftgc_snapshot_new(ftgc_runtime* runtime);
// Null is allowed.
void ftgc_snapshot_free(ftgc_snapshot* snapshot);
// Lends `visit` the count of each type, most bytes first, until it returns other than zero.
ftgc_status ftgc_snapshot_count_by_type(const ftgc_snapshot* snapshot,
                                        int (*visit)(const ftgc_type_count* count, void* arg),
                                        void* arg);
// What keeps an object alive, or most objects of a type, in an FTGC_FORMAT_*. Give the text to
// free.
char* ftgc_snapshot_why_alive(const ftgc_snapshot* snapshot, const void* object, int32_t format);
char* ftgc_snapshot_why_type_alive(const ftgc_snapshot* snapshot, const char* type, int32_t format);
// For Chrome DevTools, if the name ends in .heapsnapshot.
ftgc_status ftgc_snapshot_write(const ftgc_snapshot* snapshot, const char* file);

// For `go tool pprof`. It needs the option heap_sample_bytes.
ftgc_status ftgc_write_heap_profile(ftgc_runtime* runtime, const char* file);

#ifdef __cplusplus
}  // extern "C"
#endif

#include <ftgc/detail/c_inline.h>

#endif  // FTGC_FTGC_C_H_
