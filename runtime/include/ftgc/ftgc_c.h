/// \file
/// The whole C API. See \ref c_api.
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
#define FTGC_DETAIL_INLINE static inline
#endif

#ifdef __cplusplus
extern "C" {
#endif

/// \defgroup c_errors Errors
/// \ingroup c_api
/// How a call reports that it has failed.
///
/// A call that fails returns null or a negative status. ftgc_last_error() and
/// ftgc_last_error_message() then give the cause. No exception crosses the API.
///
/// A call that cannot report a failure, such as ftgc_ref_count(), does not check its arguments.
/// @{

/// The result of a call. It is #FTGC_OK, a positive value that is no error, or a negative error.
typedef int32_t ftgc_status;

/// The values of #ftgc_status.
enum {
  /// The call succeeded.
  FTGC_OK = 0,
  /// ftgc_collect_step() has further steps before its pass over the heap ends.
  FTGC_MORE = 1,
  /// No collection ran, because the call came from a finalizer, a `destroy` function, a listener or
  /// an ftgc_no_collect() scope.
  FTGC_SKIPPED = 2,
  /// Dead cycles through types that have a `traverse` may be left. A late thread, or a `clear` on
  /// another thread, took too long.
  FTGC_INCOMPLETE = 3,
  /// An argument or a spec was wrong, or the call came at the wrong time or on the wrong thread.
  FTGC_ERROR_MISUSE = -1,
  /// The heap is at its limit even after a full collection, or the system has no more memory. The
  /// runtime stays usable.
  FTGC_ERROR_NO_MEMORY = -2,
  /// Anything else failed. For example, a collection gave up with the heap intact, or
  /// ftgc_verify_heap() found a fault.
  FTGC_ERROR_FAILED = -3
};

/// Returns the status of this thread's latest failure, or #FTGC_OK if it has had none. A call that
/// succeeds does not change it.
ftgc_status ftgc_last_error(void);

/// Returns the message of this thread's latest failure, or an empty string. The text lasts until
/// the thread's next failure.
const char* ftgc_last_error_message(void);

/// @}

/// \defgroup c_runtime The runtime
/// \ingroup c_api
/// Starting, configuring and ending the runtime.
/// @{

/// The heap and its collector. See ftgc::Runtime.
typedef struct ftgc_runtime ftgc_runtime;

/// The modes. See ftgc::Mode.
enum {
  /// Asks for the default, which is #FTGC_MODE_STW.
  FTGC_MODE_DEFAULT = 0,
  /// Attached threads run one at a time.
  FTGC_MODE_GIL = 1,
  /// The same, with fewer full collections.
  FTGC_MODE_GIL_INCREMENTAL = 2,
  /// Threads run in parallel, and stop while the whole heap is examined.
  FTGC_MODE_STW = 3,
  /// Threads run in parallel, and old objects are scanned while they run.
  FTGC_MODE_CONCURRENT = 4
};

/// The bits of ftgc_options::flags.
enum {
  /// Starts with automatic collection off.
  FTGC_OPTION_DISABLED = 1,
  /// Turns ftgc::Options::background_thread off.
  FTGC_OPTION_NO_BACKGROUND_THREAD = 2,
  /// Never reports a thread that keeps others waiting.
  FTGC_OPTION_NO_WATCHDOG = 4,
  /// Reports no leaks at shutdown.
  FTGC_OPTION_NO_LEAK_REPORT = 8,
  /// Does not let `FTGC_OPTIONS` override these options.
  FTGC_OPTION_IGNORE_ENVIRONMENT = 16,
  /// Turns ftgc::Options::host_threads_only on.
  FTGC_OPTION_HOST_THREADS_ONLY = 32,
  /// Sets ftgc::Options::collection_interval to 0.
  FTGC_OPTION_NO_TIMER = 64,
  /// Turns ftgc::Options::watch_process_memory off.
  FTGC_OPTION_IGNORE_PROCESS_MEMORY = 128
};

/// The kinds of diagnostic, which ftgc::Diagnostic::Kind describes in full. Later versions may add
/// more.
enum {
  /// A C++ finalizer, weak callback or listener threw.
  FTGC_DIAGNOSTIC_HOST_EXCEPTION = 0,
  /// A `traverse` broke its rules.
  FTGC_DIAGNOSTIC_BAD_TRAVERSE = 1,
  /// A thread is reaching no safepoint.
  FTGC_DIAGNOSTIC_LATE_THREAD = 2,
  /// Objects have outlived the runtime or their thread.
  FTGC_DIAGNOSTIC_LEAK = 3,
  /// The collector could not get memory of its own.
  FTGC_DIAGNOSTIC_OUT_OF_MEMORY = 4,
  /// #FTGC_DEBUG_CHECK_VERDICTS found a fault in ftgc.
  FTGC_DIAGNOSTIC_WRONG_VERDICT = 5,
  /// This is a line of output that was asked for.
  FTGC_DIAGNOSTIC_DEBUG = 6,
  /// Something holds collection up.
  FTGC_DIAGNOSTIC_STALLED = 7
};

/// The settings of a runtime. Zero in any member asks for the default.
typedef struct ftgc_options {
  /// Set it to `sizeof(ftgc_options)`.
  size_t struct_size;
  /// One of the `FTGC_MODE_*` values.
  int32_t mode;
  /// Any of the `FTGC_OPTION_*` bits.
  uint32_t flags;
  /// See ftgc::Options::heap_limit.
  size_t heap_limit;
  /// See ftgc::Options::soft_heap_limit.
  size_t soft_heap_limit;
  /// See ftgc::Options::heap_growth_percent.
  uint32_t heap_growth_percent;
  /// See ftgc::Options::workers.
  uint32_t workers;
  /// ftgc::Options::pause_goal, in microseconds.
  uint32_t pause_goal_us;
  /// ftgc::Options::switch_interval, in microseconds.
  uint32_t switch_interval_us;
  /// ftgc::Options::watchdog, in milliseconds.
  uint64_t watchdog_ms;

  /// Receives each fault that has no caller, with an `FTGC_DIAGNOSTIC_*` kind. The default prints
  /// to stderr.
  ///
  /// It may run on any thread, on several at once, and in a pause. So it must not use the runtime
  /// or its objects.
  void (*on_diagnostic)(void* context, int32_t kind, const char* message);
  /// Passed to #on_diagnostic as `context`.
  void* diagnostic_context;
  /// Records the stack of one allocation in about this many bytes, for ftgc_write_heap_profile().
  /// 512 KiB is usual.
  size_t heap_sample_bytes;
} ftgc_options;

/// Starts the runtime. It fails if another is alive, or if an option is wrong. `options` may be
/// null.
ftgc_runtime* ftgc_runtime_new(const ftgc_options* options);

/// Returns a share of the process's runtime, and starts one with `options` if there is none. It is
/// for libraries. See ftgc::Runtime::shared().
ftgc_runtime* ftgc_runtime_shared(const ftgc_options* options);

/// Gives up a runtime or a share of one. It takes null.
///
/// The last owner to go collects, and reports leaks. Objects that remain still die with their last
/// reference. See ftgc::Runtime::~Runtime().
void ftgc_runtime_free(ftgc_runtime* runtime);

/// Returns the `FTGC_MODE_*` in use, or a negative status.
int32_t ftgc_mode(ftgc_runtime* runtime);

/// Returns the `FTGC_MODE_*` for `gil`, `gil-incremental`, `stw` or `concurrent`. Any other name
/// gives a negative status.
int32_t ftgc_parse_mode(const char* name);

/// @}

/// \defgroup c_threads Threads and scopes
/// \ingroup c_api
/// Attaching threads, and locking objects.
///
/// The rules are those of \ref threads. Each C++ scope class is here a function that begins the
/// scope, in an ftgc_scope that you provide. ftgc_end() ends it.
///
/// Scopes must end innermost first, and on the thread that began them. So code that unwinds with
/// `longjmp` must end its scopes before it jumps past them. The order is the thread's, so a fiber
/// must end its scopes before it switches, or else after those that other fibers have begun since.
///
/// A thread that is cancelled, or exits, with scopes open needs no cleanup handler for them. They
/// end with it.
/// @{

/// The storage for one scope. It needs no initialiser, and must not move or be begun again until
/// ftgc_end() has ended it.
typedef struct ftgc_scope {
  /// Only the library uses this.
  void* opaque[12];
} ftgc_scope;

/// Begins a scope in which the thread is attached. It may then make and change objects that have a
/// `traverse`. In the `gil` modes it takes the single lock. See ftgc::Attach.
ftgc_status ftgc_attach(ftgc_scope* scope, ftgc_runtime* runtime);

/// Begins a scope that undoes ftgc_attach(), for use around I/O, joins and sleeps. The thread gives
/// up the single lock and its critical sections. See ftgc::Detach.
ftgc_status ftgc_detach(ftgc_scope* scope);

/// Begins a scope in which no collection runs on this thread. See ftgc::NoCollect.
ftgc_status ftgc_no_collect(ftgc_scope* scope);

/// Begins a scope that locks one object, or two if `second` is not null.
///
/// It cannot deadlock, because a thread that has to wait first lets go of all its sections. See
/// ftgc::CriticalSection.
ftgc_status ftgc_critical_section(ftgc_scope* scope, const void* first, const void* second);

/// Begins a scope in which the finalizers and weak callbacks of dead cycles run only on this
/// thread.
///
/// They run when it collects, or calls ftgc_run_finalizers(). End the scope before the runtime is
/// freed. See ftgc::FinalizerThread.
ftgc_status ftgc_finalizer_thread(ftgc_scope* scope, ftgc_runtime* runtime);

/// Runs the finalizers that wait for a scope from ftgc_finalizer_thread(). Sets `*ran` to their
/// number, unless `ran` is null.
ftgc_status ftgc_run_finalizers(ftgc_scope* finalizer_thread, size_t* ran);

/// Ends this thread's innermost scope. For any other scope it fails, and changes nothing.
ftgc_status ftgc_end(ftgc_scope* scope);

/// Lets the thread pause, hand over the single lock, or run a collection that is due. An attached
/// thread should call it in long loops that make no objects.
void ftgc_safepoint(void);

/// Says whether this thread is attached.
bool ftgc_is_attached(void);

/// A fair mutex that detaches the thread while it waits. Initialise it to zero. See ftgc::Mutex.
typedef struct ftgc_mutex {
  /// Only the library uses this.
  uint8_t opaque;
} ftgc_mutex;

/// Waits for the mutex, and takes it. This is a safepoint.
void ftgc_mutex_lock(ftgc_mutex* mutex);

/// Takes the mutex if it is free, and says whether it did.
bool ftgc_mutex_try_lock(ftgc_mutex* mutex);

/// Releases the mutex. Call it on the thread that locked it.
void ftgc_mutex_unlock(ftgc_mutex* mutex);

/// @}

/// \defgroup c_types Types
/// \ingroup c_api
/// Describing a struct and its edges to ftgc.
///
/// Fill in an ftgc_type_spec, and pass it to ftgc_type_new().
/// @{

/// The first member of every object. Only the library uses what is in it.
typedef struct ftgc_object {
  /// The thread that owns the local count.
  uintptr_t ob_tid;
  /// Reserved for the library.
  uint16_t ob_pad;
  /// The lock of the object's critical section.
  uint8_t ob_mutex;
  /// The collector's flags.
  uint8_t ob_gc_bits;
  /// The references that the owning thread counts.
  uint32_t ob_ref_local;
  /// The references that other threads count.
  int64_t ob_ref_shared;
  /// The library's record of the type. To get the ftgc_type, call ftgc_type_of().
  const void* ob_type;
} ftgc_object;

/// The first member of an object that has items after it, in the same allocation.
typedef struct ftgc_var_object {
  /// The header that every object has.
  ftgc_object base;
  /// The number of items. ftgc_new_var() sets it, and you must never write it.
  size_t item_count;
} ftgc_var_object;

/// A type. It is itself an object, which each of its instances keeps alive.
typedef struct ftgc_type ftgc_type;

/// A function that receives one object. A result other than zero asks the caller to stop, and to
/// return that result.
typedef int (*ftgc_visit_fn)(void* object, void* arg);

/// The bits of ftgc_type_spec::flags.
enum {
  /// Each item is one pointer to an object, or null.
  FTGC_TYPE_ITEMS_ARE_EDGES = 1,
  /// The edges are set before the thread's next safepoint, and never change afterwards. So a
  /// collection may untrack the object.
  FTGC_TYPE_IMMUTABLE = 2,
  /// The finalizers, `clear` and `destroy` run only on the thread that made the object. An object
  /// that outlives that thread is never destroyed. See `thread_bound` in ftgc::Object.
  FTGC_TYPE_THREAD_BOUND = 4
};

/// Says which tagged values are references. A *tagged value* is a `uint64_t` that holds either a
/// reference or an immediate.
///
/// It is a reference if its bits under `mask` are from `tag` to `last_tag`, and its bits 3 to 47
/// are not all zero. Make a reference by adding its tag to the object's address. ftgc::Encoding has
/// examples.
///
/// The tagged members of a new object are zero. That is always an immediate, whatever `nil` is.
typedef struct ftgc_encoding {
  /// The bits that hold the tag. It may use the low 3 and the high 16 bits.
  uint64_t mask;
  /// The lowest tag that marks a reference.
  uint64_t tag;
  /// The highest tag that marks a reference. Zero means the same as `tag`.
  uint64_t last_tag;
  /// The immediate that replaces a reference when ftgc clears an edge.
  uint64_t nil;
} ftgc_encoding;

/// Says which wide values are references. A *wide value* is a struct of two 64-bit words, a tag and
/// a payload.
///
/// It is a reference if the payload is not null, and the tag's bits under the mask are from `tag`
/// to `last_tag` as unsigned numbers. The payload is then the object's address. Here the mask may
/// use any bits.
typedef struct ftgc_wide_encoding {
  /// The tags that mark a reference. Its `nil` is the tag of a value that ftgc has added or
  /// cleared, and must not be one of them.
  ftgc_encoding tags;
  /// Whether the tag comes before the payload in the struct.
  bool tag_is_first;
} ftgc_wide_encoding;

/// A member that is a growable array of wide values.
///
/// It starts as zero, which is empty. List it in ftgc_type_spec::wide_array_offsets. Read it
/// directly, write its values with ftgc_wide_set(), and change its size only with
/// ftgc_wide_array_resize().
typedef struct ftgc_wide_array {
  /// The first value.
  void* values;
  /// The number of values.
  uint32_t size;
  /// The number of values that there is room for.
  uint32_t capacity;
} ftgc_wide_array;

/// Describes a type to ftgc_type_new(). Leave the members that you do not need zero.
///
/// An object is a struct that begins with ftgc_object, or with ftgc_var_object if items follow it.
/// An *edge* is a member that holds a counted reference. Describe the edges in these ways:
///
/// | shape | members to set |
/// | --- | --- |
/// | pointers at fixed offsets | #edge_offsets |
/// | items that are pointers | #item_size and #FTGC_TYPE_ITEMS_ARE_EDGES |
/// | items that are structs with pointers | #item_size and #item_edge_offsets |
/// | tagged values | #encoding, with #tagged_offsets or #item_tagged_offsets |
/// | wide values | #wide_encoding, with #wide_offsets or #item_wide_offsets |
/// | growable arrays of wide values | #wide_encoding and #wide_array_offsets |
/// | anything else, such as an array from `malloc` | #traverse and #clear |
///
/// A type with a `traverse` reports all its edges there, and lists none. It is \ref custom_traced
/// "custom-traced", so a thread calls ftgc_attach() before it makes one. A type with no edges and
/// no #owner is a leaf, which is never tracked.
///
/// A new object is zeroed and already tracked. So each function here must accept an object that you
/// have not filled in yet.
///
/// An object dies in this order:
///
/// 1. #finalize runs, once, with everything intact.
/// 2. Its edges are dropped, by ftgc or by #clear.
/// 3. #destroy frees whatever else it owns.
/// 4. ftgc frees the object's memory.
///
/// The name, the encodings and all the lists of offsets are copied.
typedef struct ftgc_type_spec {
  /// Set it to `sizeof(ftgc_type_spec)`.
  size_t struct_size;
  /// The name that diagnostics and snapshots show. It is required.
  const char* name;
  /// The size of the struct, which must be under 2 GiB. With an #item_size, it is the offset of the
  /// first item.
  size_t size;
  /// The size of each item, or zero if the type has none. If items have edges, this and #size must
  /// be multiples of 8.
  size_t item_size;
  /// A power of two up to 1 MiB, or zero for 16.
  uint32_t alignment;
  /// Any of the `FTGC_TYPE_*` bits.
  uint32_t flags;

  /// The offsets of the members that point to an object, or are null.
  const size_t* edge_offsets;
  /// The length of #edge_offsets.
  size_t edge_count;

  /// Reports each edge once, with FTGC_VISIT(), and only reads. Unlike CPython's, it does not visit
  /// the type.
  ///
  /// It may run at any safepoint, on any thread, and on several at once. So keep the edges
  /// consistent across each call that makes an object or waits. Dropping a reference may reach a
  /// safepoint too, so unlink an edge first, as FTGC_CLEAR() does. ftgc::Visitor says what else it
  /// must not do.
  int (*traverse)(void* self, ftgc_visit_fn visit, void* arg);
  /// Drops each edge that #traverse reports, with FTGC_CLEAR(). It may run more than once. Give
  /// both functions, or neither.
  void (*clear)(void* self);

  /// Runs at most once, on an intact object. It may keep the object alive by storing a new
  /// reference. See \ref lifetime.
  void (*finalize)(void* self);
  /// A finalizer like CPython's `tp_del`. A dead cycle that has one is not destroyed, and
  /// ftgc_visit_garbage() lists it.
  void (*legacy_finalize)(void* self);

  /// Frees whatever the object owns besides its edges, which have been cleared.
  ///
  /// Unlike CPython's `tp_dealloc`, it does not untrack the object, clear weak references, drop the
  /// type or free the object.
  void (*destroy)(void* self);

  /// Null, or an object that the type keeps alive. For a script's class, make it the class object,
  /// so that a cycle through the class is collected.
  void* owner;
  /// A pointer of your own, such as a table of methods. ftgc_type_context() returns it.
  void* context;

  /// The encoding of all the type's tagged values.
  const ftgc_encoding* encoding;
  /// The offsets of the members that are tagged values.
  const size_t* tagged_offsets;
  /// The length of #tagged_offsets.
  size_t tagged_count;
  /// The offsets, from the start of an item, of its pointers to objects.
  const size_t* item_edge_offsets;
  /// The length of #item_edge_offsets.
  size_t item_edge_count;
  /// The offsets, from the start of an item, of its tagged values.
  const size_t* item_tagged_offsets;
  /// The length of #item_tagged_offsets.
  size_t item_tagged_count;

  /// The encoding of all the type's wide values.
  const ftgc_wide_encoding* wide_encoding;
  /// The offsets of the members that are wide values.
  const size_t* wide_offsets;
  /// The length of #wide_offsets.
  size_t wide_count;
  /// The offsets, from the start of an item, of its wide values.
  const size_t* item_wide_offsets;
  /// The length of #item_wide_offsets.
  size_t item_wide_count;
  /// The offsets of the members that are each an ftgc_wide_array.
  const size_t* wide_array_offsets;
  /// The length of #wide_array_offsets.
  size_t wide_array_count;
} ftgc_type_spec;

/// Makes a type, and returns a new reference to it. It is a safepoint, and fails if the spec is
/// wrong.
///
/// If the type lasts as long as the program, pass it to ftgc_make_immortal(). Otherwise, if many
/// threads make instances of it, pass it to ftgc_count_per_thread().
ftgc_type* ftgc_type_new(const ftgc_type_spec* spec);

/// Returns the object's type, with no new reference. Returns null unless the object was made from
/// an ftgc_type.
ftgc_type* ftgc_type_of(const void* object);

/// Returns the type's ftgc_type_spec::owner, with no new reference.
void* ftgc_type_owner(const ftgc_type* type);

/// Returns the type's ftgc_type_spec::context.
void* ftgc_type_context(const ftgc_type* type);

/// Returns the type's name, which lasts as long as the type.
const char* ftgc_type_name(const ftgc_type* type);

/// Reports one edge, unless it is null. Use it in a `traverse` whose parameters are named `visit`
/// and `arg`.
#define FTGC_VISIT(edge)                           \
  do {                                             \
    if (edge) {                                    \
      const int ftgc_stopped = visit((edge), arg); \
      if (ftgc_stopped != 0) return ftgc_stopped;  \
    }                                              \
  } while (0)

/// @}

/// \defgroup c_objects Objects and references
/// \ingroup c_api
/// Making objects, counting references to them, and writing their edges.
///
/// Read an edge as a plain member. Write an edge that the spec lists, or that is among the items,
/// only with FTGC_SETREF() or FTGC_CLEAR(). That holds even for the first write, since the
/// collector may be reading the edge.
///
/// An edge that threads share needs ftgc_critical_section(), or else the `ftgc_atomic_*` calls for
/// every access.
/// @{

/// Makes an object that is all zero after its header, and returns a new reference to it.
///
/// This is a \ref safepoints "safepoint". It fails at the heap limit. It also fails for a type with
/// a `traverse`, if the thread is not attached.
void* ftgc_new(ftgc_type* type);

/// Makes an object that has `item_count` items, as ftgc_new() does. The number of items never
/// changes.
void* ftgc_new_var(ftgc_type* type, size_t item_count);

/// Makes a copy of `object` with another number of items, as ftgc_new() does.
///
/// This is how a table grows: make it an object of its own, and replace it with a larger copy. The
/// copy takes its own reference for each edge, and any new items are zero. The type must have no
/// `traverse`, finalizer, `destroy` or ftgc_wide_array.
void* ftgc_copy_var(const void* object, size_t item_count);

/// Takes a new reference. It takes null, and works on any thread, even after the runtime has gone.
FTGC_DETAIL_INLINE void ftgc_incref(const void* object);

/// Drops a reference, and destroys the object if that was the last. It takes null, and works on any
/// thread, even after the runtime has gone.
FTGC_DETAIL_INLINE void ftgc_decref(const void* object);

/// Hands a reference to the runtime, which drops it later and destroys what dies in slices. It
/// takes null. See ftgc::drop_later().
void ftgc_decref_later(const void* object);

/// Takes a new reference unless the object is dying or is garbage, and says whether it did.
///
/// It is for a table of raw pointers, from which `clear` or `destroy` removes each object. The
/// caller needs no reference. But it must keep that function from ending during the call, for
/// example by holding the table's lock.
bool ftgc_try_incref(void* object);

/// Takes a new reference, and returns `object`.
FTGC_DETAIL_INLINE void* ftgc_newref(void* object);

/// Stores `target` in the edge at the address `edge`, and drops the reference that was there.
///
/// It takes over the caller's reference to `target`, which may be null. Prefer FTGC_SETREF(), which
/// checks the types.
FTGC_DETAIL_INLINE void ftgc_setref(void* edge, void* target);

/// As ftgc_setref(), but `edge` is the member itself. The assignment in its body is never made. It
/// only has the compiler check the types.
#define FTGC_SETREF(edge, target) \
  (false ? (void)((edge) = (target)) : ftgc_setref(FTGC_DETAIL_ADDRESS(edge), (target)))

/// Sets the member `edge` to null, and then drops the reference that was there.
#define FTGC_CLEAR(edge) FTGC_SETREF(edge, FTGC_DETAIL_NULL)

/// Returns a new reference to the target of the edge at the address `edge`, or null. Other threads
/// may be writing it with the `ftgc_atomic_*` calls.
void* ftgc_atomic_load(const void* edge);

/// As ftgc_setref(), for an edge that other threads may be using through the `ftgc_atomic_*` calls.
void ftgc_atomic_store(void* edge, void* target);

/// Stores `target` if the edge holds `expected`, and says whether it did. It takes over the
/// caller's reference to `target` in either case, and drops it on failure.
bool ftgc_atomic_compare_and_set(void* edge, const void* expected, void* target);

/// Returns the object that a tagged value refers to, or null for an immediate. It gives no new
/// reference. To count a value, pass the result to ftgc_incref() or ftgc_decref().
FTGC_DETAIL_INLINE void* ftgc_tagged_object(const ftgc_encoding* encoding, uint64_t value);

/// As ftgc_setref(), for an edge that is a tagged value. Use it for every write, even of an
/// immediate.
FTGC_DETAIL_INLINE void ftgc_tagged_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t value);

/// As ftgc_atomic_load(), for a tagged value.
uint64_t ftgc_tagged_atomic_load(const ftgc_encoding* encoding, const uint64_t* edge);

/// As ftgc_atomic_store(), for a tagged value.
void ftgc_tagged_atomic_store(const ftgc_encoding* encoding, uint64_t* edge, uint64_t value);

/// As ftgc_atomic_compare_and_set(), for a tagged value.
bool ftgc_tagged_atomic_compare_and_set(const ftgc_encoding* encoding, uint64_t* edge,
                                        uint64_t expected, uint64_t value);

/// Returns the object that the wide value at `value` refers to, or null if it is no reference. It
/// gives no new reference.
FTGC_DETAIL_INLINE void* ftgc_wide_object(const ftgc_wide_encoding* encoding, const void* value);

/// Copies the wide value at `value` into the edge at `edge`, and drops the reference that was
/// there. If the value is a reference, it takes over the caller's. Use it for every write.
FTGC_DETAIL_INLINE void ftgc_wide_set(const ftgc_wide_encoding* encoding, void* edge,
                                      const void* value);

/// Adds nil values to the end of an array, or drops its last values.
///
/// Growth may move the values, and is a safepoint. It takes constant time for each value on
/// average. A size of zero frees the storage, as the object's death does.
ftgc_status ftgc_wide_array_resize(const ftgc_wide_encoding* encoding, ftgc_wide_array* array,
                                   size_t size);

/// Returns the number of references, or `SIZE_MAX` for an immortal object. While other threads are
/// changing it, this is only an estimate.
size_t ftgc_ref_count(const void* object);

/// Says whether collections examine the object.
bool ftgc_is_tracked(const void* object);

/// Says whether the object's finalizer has been run.
bool ftgc_is_finalized(const void* object);

/// Hides an object from the collector. See ftgc::untrack().
ftgc_status ftgc_untrack(void* object);

/// Undoes ftgc_untrack(). It fails for a leaf.
ftgc_status ftgc_track(void* object);

/// Makes the object live for ever, so that counting it writes nothing. This cannot be undone.
void ftgc_make_immortal(const void* object);

/// Has each thread count the object in a table of its own, so that only a collection destroys it.
/// Returns false if it could not. See ftgc::count_per_thread().
bool ftgc_count_per_thread(const void* object);

/// Declares memory that an object owns outside the heap. See ftgc::ExternalBytes.
///
/// `declared` points to a member that starts as zero. Call this again with 0 bytes in `destroy`.
void ftgc_set_external_bytes(size_t* declared, size_t bytes);

/// @}

/// \defgroup c_weak Weak references and dictionaries
/// \ingroup c_api
/// References and tables that do not keep objects alive.
/// @{

/// A weak reference. It is an object, so count it and keep it in edges like any other. See
/// ftgc::WeakRef.
typedef struct ftgc_weak ftgc_weak;

/// Makes a weak reference to `target`, as ftgc_new() makes an object.
///
/// `callback` runs once, after `target` dies. It does not run if the weak reference has died first,
/// or is garbage together with the target. `held` is an object that is kept alive for the callback,
/// and lent to it. The last three arguments may be null.
ftgc_weak* ftgc_weak_new(void* target, void (*callback)(void* context, void* held), void* context,
                         void* held);

/// Returns a new reference to the target, or null once that is dead, which is no failure. Any
/// thread may call it, and `weak` may be null.
void* ftgc_weak_lock(ftgc_weak* weak);

/// Says whether ftgc_weak_lock() would return null. It takes null.
bool ftgc_weak_is_expired(const ftgc_weak* weak);

/// Says whether two weak references were made for the same object, even a dead one. It takes null.
bool ftgc_weak_equal(const ftgc_weak* one, const ftgc_weak* other);

/// Returns the address that the target has, or had before it died. So a table of weak references
/// can be searched for an object. It takes null.
size_t ftgc_weak_hash(const ftgc_weak* weak);

/// A hash table with weak keys or weak values, which any threads may use at once. It is an object.
/// See ftgc::WeakValueDict and ftgc::WeakKeyDict.
typedef struct ftgc_weak_dict ftgc_weak_dict;

/// The kinds of weak dictionary.
enum {
  /// An entry goes when its value dies. A key is `key_size` bytes, which are copied.
  FTGC_WEAK_VALUES = 1,
  /// An entry goes when its key dies, even if the value refers to the key. A key is an object, and
  /// `key_size` is 0.
  FTGC_WEAK_KEYS = 2
};

/// Makes a dictionary of the kind #FTGC_WEAK_VALUES or #FTGC_WEAK_KEYS, as ftgc_new() makes an
/// object.
ftgc_weak_dict* ftgc_weak_dict_new(int32_t kind);

/// Returns the number of entries.
size_t ftgc_weak_dict_size(const ftgc_weak_dict* dict);

/// Sets `*value` to a new reference to the key's value, or to null if the key is absent.
ftgc_status ftgc_weak_dict_get(ftgc_weak_dict* dict, const void* key, size_t key_size,
                               void** value);

/// Stores `value`, which must not be null, under the key. It allocates, as ftgc_new() does.
ftgc_status ftgc_weak_dict_set(ftgc_weak_dict* dict, const void* key, size_t key_size, void* value);

/// Stores `value` only if the key is absent. Returns a new reference to the value that the key then
/// has. It allocates, as ftgc_new() does.
void* ftgc_weak_dict_get_or_insert(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                   void* value);

/// Removes the key. Sets `*was_there` to whether it was present, unless `was_there` is null.
ftgc_status ftgc_weak_dict_erase(ftgc_weak_dict* dict, const void* key, size_t key_size,
                                 bool* was_there);

/// Takes a snapshot of the entries, and lends each to `visit`, which may change the dictionary. If
/// `visit` returns other than zero, the listing ends early, with #FTGC_OK.
ftgc_status ftgc_weak_dict_visit(ftgc_weak_dict* dict,
                                 int (*visit)(const void* key, size_t key_size, void* value,
                                              void* arg),
                                 void* arg);

/// @}

/// \defgroup c_roots Roots
/// \ingroup c_api
/// Long-lived references that make collections cheaper.
/// @{

/// A reference that the collector knows of. What it reaches costs a collection far less, so hold
/// globals by one. See ftgc::Root.
typedef struct ftgc_root ftgc_root;

/// Makes a root, which takes its own reference to `object`. That may be null.
ftgc_root* ftgc_root_new(void* object);

/// Takes a reference to `object`, which may be null, and drops the root's old one.
void ftgc_root_set(ftgc_root* root, void* object);

/// Returns the root's object, with no new reference.
void* ftgc_root_get(const ftgc_root* root);

/// Frees the root, and drops its reference. It takes null.
void ftgc_root_free(ftgc_root* root);

/// @}

/// \defgroup c_collection Collection
/// \ingroup c_api
/// Running collections, and changing when they start.
///
/// Any thread may call these, and is attached for the length of the call.
/// @{

/// Generations are 0, for the youngest objects, 1 and 2.
enum {
  /// The oldest generation, which asks ftgc_collect() for the whole heap.
  FTGC_ALL_GENERATIONS = 2
};

/// Collects `generation` and the younger ones, and returns once their garbage is destroyed. Sets
/// `*collected` to the number of dead objects, unless `collected` is null.
ftgc_status ftgc_collect(ftgc_runtime* runtime, int generation, size_t* collected);

/// Does one bounded piece of collection. Returns #FTGC_MORE until a pass over the whole heap has
/// ended. `collected` may be null.
ftgc_status ftgc_collect_step(ftgc_runtime* runtime, size_t* collected);

/// Turns automatic collection on or off.
ftgc_status ftgc_set_enabled(ftgc_runtime* runtime, bool enabled);

/// Sets `*enabled` to whether automatic collection is on.
ftgc_status ftgc_get_enabled(ftgc_runtime* runtime, bool* enabled);

/// Sets the young, middle and old thresholds. See ftgc::Thresholds.
ftgc_status ftgc_set_thresholds(ftgc_runtime* runtime, const size_t thresholds[3]);

/// Gets the young, middle and old thresholds.
ftgc_status ftgc_get_thresholds(ftgc_runtime* runtime, size_t thresholds[3]);

/// Gets the three counts that the thresholds are compared with.
ftgc_status ftgc_get_counts(ftgc_runtime* runtime, size_t counts[3]);

/// Changes the \ref heap_limit "heap limit". 0 means none.
ftgc_status ftgc_set_heap_limit(ftgc_runtime* runtime, size_t bytes);

/// Gets the heap limit.
ftgc_status ftgc_get_heap_limit(ftgc_runtime* runtime, size_t* bytes);

/// Changes the limit that ftgc::Options::soft_heap_limit describes.
ftgc_status ftgc_set_soft_heap_limit(ftgc_runtime* runtime, size_t bytes);

/// Gets the soft heap limit.
ftgc_status ftgc_get_soft_heap_limit(ftgc_runtime* runtime, size_t* bytes);

/// The debug flags. Their output goes to ftgc_options::on_diagnostic.
enum {
  /// Reports a line for each collection.
  FTGC_DEBUG_STATS = 1,
  /// Reports a line for each object that is collected.
  FTGC_DEBUG_COLLECTABLE = 2,
  /// Reports a line for each object that a legacy finalizer keeps.
  FTGC_DEBUG_UNCOLLECTABLE = 4,
  /// Keeps dead cycles for ftgc_visit_garbage() instead of destroying them.
  FTGC_DEBUG_SAVE_ALL = 8,
  /// Checks each partial collection against the whole heap. This is slow.
  FTGC_DEBUG_CHECK_VERDICTS = 16
};

/// Replaces the debug flags with any of the `FTGC_DEBUG_*` bits.
ftgc_status ftgc_set_debug(ftgc_runtime* runtime, uint32_t flags);

/// Gets the debug flags.
ftgc_status ftgc_get_debug(ftgc_runtime* runtime, uint32_t* flags);

/// Keeps every object that is now tracked out of all collections. Call it before `fork`. See
/// ftgc::Runtime::freeze().
ftgc_status ftgc_freeze(ftgc_runtime* runtime);

/// Lets collections examine the frozen objects again.
ftgc_status ftgc_unfreeze(ftgc_runtime* runtime);

/// Gets the number of frozen objects.
ftgc_status ftgc_get_freeze_count(ftgc_runtime* runtime, size_t* count);

/// @}

/// \defgroup c_inspection Statistics and inspection
/// \ingroup c_api
/// Totals, listeners, and lists of objects.
///
/// Each `ftgc_visit_*` function first makes a list, and then lends its objects to `visit`, which
/// may use the runtime. If `visit` returns other than zero, the listing ends early, with #FTGC_OK.
/// @{

/// The number of buckets in the histogram of pauses.
#define FTGC_PAUSE_BUCKETS 20

/// The totals so far, and the size of the heap now.
typedef struct ftgc_stats {
  /// Set it to `sizeof(ftgc_stats)`.
  size_t struct_size;
  /// \copybrief ftgc::Stats::collections
  uint64_t collections;
  /// \copybrief ftgc::Stats::collected
  uint64_t collected;
  /// \copybrief ftgc::Stats::uncollectable
  uint64_t uncollectable;
  /// \copybrief ftgc::Stats::pauses
  uint64_t pauses;
  /// The total length of those pauses, in nanoseconds.
  uint64_t pause_time_ns;
  /// The length of the longest, in nanoseconds.
  uint64_t longest_pause_ns;
  /// The total length of all collections, in nanoseconds.
  uint64_t collection_time_ns;
  /// The number of collections of each generation, youngest first.
  uint64_t generation_collections[3];
  /// The number of objects that they tested.
  uint64_t generation_examined[3];
  /// The number of objects that they found dead.
  uint64_t generation_collected[3];
  /// The number of dead objects that legacy finalizers kept from them.
  uint64_t generation_uncollectable[3];
  /// \copybrief ftgc::Stats::tracked_objects
  size_t tracked_objects;
  /// \copydoc ftgc::Stats::heap_bytes
  size_t heap_bytes;
  /// \copybrief ftgc::Stats::retired_bytes
  size_t retired_bytes;
  /// \copybrief ftgc::Stats::reserved_bytes
  size_t reserved_bytes;
  /// See ftgc::Stats::backstops.
  uint64_t backstops;
  /// See ftgc::Stats::scans.
  uint64_t scans;
  /// See ftgc::Stats::scan_candidates.
  uint64_t scan_candidates;
  /// See ftgc::Stats::scan_collected.
  uint64_t scan_collected;
  /// See ftgc::Stats::oversize_batches.
  uint64_t oversize_batches;
  /// See ftgc::Stats::full_collections.
  uint64_t full_collections;
  /// The upper bound of each bucket of the histogram of pauses, in nanoseconds. The last is
  /// `INT64_MAX`.
  uint64_t pause_bucket_bounds_ns[FTGC_PAUSE_BUCKETS];
  /// For each of those bounds, the number of pauses that were no longer.
  uint64_t pause_bucket_counts[FTGC_PAUSE_BUCKETS];
} ftgc_stats;

/// Fills in `*stats`, whose `struct_size` you must set first.
ftgc_status ftgc_get_stats(ftgc_runtime* runtime, ftgc_stats* stats);

/// Describes a collection to a listener. It lasts only for the call.
///
/// As a collection starts, the members from #heap_bytes_after onwards are zero.
typedef struct ftgc_event {
  /// The size of this struct in the library's version.
  size_t struct_size;
  /// The oldest generation that the collection examines.
  int32_t generation;
  /// False as the collection starts, and true as it ends.
  bool finished;
  /// The size of the heap when it began.
  size_t heap_bytes_before;
  /// The size of the heap when it ended.
  size_t heap_bytes_after;
  /// The number of objects that it tested.
  size_t examined;
  /// The number of objects that it found dead.
  size_t collected;
  /// The number of dead objects that legacy finalizers kept.
  size_t uncollectable;
  /// Its whole length, in nanoseconds.
  uint64_t collection_time_ns;
  /// The total length of its pauses, in nanoseconds.
  uint64_t pause_time_ns;
} ftgc_event;

/// A listener that ftgc_add_listener() has added.
typedef struct ftgc_listener ftgc_listener;

/// Has `on_event` called before and after each collection. It runs on the collecting thread, and
/// may use the runtime as a finalizer may.
ftgc_listener* ftgc_add_listener(ftgc_runtime* runtime,
                                 void (*on_event)(void* context, const ftgc_event* event),
                                 void* context);

/// Removes a listener, and frees it. The end of the runtime does that too. A call that has begun on
/// another thread may still finish.
ftgc_status ftgc_remove_listener(ftgc_runtime* runtime, ftgc_listener* listener);

/// Visits the tracked objects, which it lists in a pause. See ftgc::Runtime::objects().
ftgc_status ftgc_visit_objects(ftgc_runtime* runtime, ftgc_visit_fn visit, void* arg);

/// Visits the tracked objects that have an edge to `target`, which it lists in a pause.
ftgc_status ftgc_visit_referrers(ftgc_runtime* runtime, const void* target, ftgc_visit_fn visit,
                                 void* arg);

/// Visits the targets of the edges of `source`, which it lists in a pause.
ftgc_status ftgc_visit_referents(ftgc_runtime* runtime, const void* source, ftgc_visit_fn visit,
                                 void* arg);

/// Visits the dead objects that a legacy finalizer or #FTGC_DEBUG_SAVE_ALL has kept. If `take` is
/// true, it also empties that list.
ftgc_status ftgc_visit_garbage(ftgc_runtime* runtime, bool take, ftgc_visit_fn visit, void* arg);

/// Checks the heap, in a pause. If the heap is not sound it fails, with the first fault as the
/// message.
ftgc_status ftgc_verify_heap(ftgc_runtime* runtime);

/// @}

/// \defgroup c_observing Traces, snapshots and profiles
/// \ingroup c_api
/// Files and reports that show what the collector does, and what is in the heap.
///
/// A file that cannot be written gives #FTGC_ERROR_FAILED.
/// @{

/// A trace that is being written. See ftgc::TraceWriter.
typedef struct ftgc_trace ftgc_trace;

/// Starts writing collections and threads' waits to a file that Perfetto opens.
ftgc_trace* ftgc_trace_start(ftgc_runtime* runtime, const char* file);

/// Ends the file, and frees the trace even if that fails. Call it before ftgc_runtime_free().
ftgc_status ftgc_trace_stop(ftgc_runtime* runtime, ftgc_trace* trace);

/// A copy of the heap's shape. It keeps no object alive, and may outlive the runtime. See
/// ftgc::HeapSnapshot.
typedef struct ftgc_snapshot ftgc_snapshot;

/// How many objects of one type a snapshot has, and how much memory they take.
typedef struct ftgc_type_count {
  /// The size of this struct in the library's version.
  size_t struct_size;
  /// The name of the type.
  const char* type;
  /// The number of objects.
  size_t objects;
  /// Their total size, which includes #storage_bytes and #external_bytes.
  size_t bytes;
  /// The size of their containers' storage.
  size_t storage_bytes;
  /// The memory that they have declared with ftgc_set_external_bytes().
  size_t external_bytes;
} ftgc_type_count;

/// The forms of an answer from ftgc_snapshot_why_alive().
enum {
  /// Sentences for people.
  FTGC_FORMAT_TEXT = 0,
  /// A graph in the DOT language.
  FTGC_FORMAT_GRAPHVIZ = 1
};

/// Copies the heap's shape, in a pause.
ftgc_snapshot* ftgc_snapshot_new(ftgc_runtime* runtime);

/// Frees a snapshot. It takes null.
void ftgc_snapshot_free(ftgc_snapshot* snapshot);

/// Lends `visit` the count of each type, with the most bytes first, until it returns other than
/// zero.
ftgc_status ftgc_snapshot_count_by_type(const ftgc_snapshot* snapshot,
                                        int (*visit)(const ftgc_type_count* count, void* arg),
                                        void* arg);

/// Describes what keeps an object alive, in one of the `FTGC_FORMAT_*` forms. Pass the text to
/// `free` afterwards.
char* ftgc_snapshot_why_alive(const ftgc_snapshot* snapshot, const void* object, int32_t format);

/// Describes what keeps most objects of a type alive, as ftgc_snapshot_why_alive() does.
char* ftgc_snapshot_why_type_alive(const ftgc_snapshot* snapshot, const char* type, int32_t format);

/// Writes the snapshot for Chrome DevTools, which opens it if the name ends in `.heapsnapshot`.
ftgc_status ftgc_snapshot_write(const ftgc_snapshot* snapshot, const char* file);

/// Writes where the memory in use was allocated, for `go tool pprof`. It needs
/// ftgc_options::heap_sample_bytes.
ftgc_status ftgc_write_heap_profile(ftgc_runtime* runtime, const char* file);

/// @}

#ifdef __cplusplus
}  // extern "C"
#endif

#include <ftgc/detail/c_inline.h>

#endif  // FTGC_FTGC_C_H_
