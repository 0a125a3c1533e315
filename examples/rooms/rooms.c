// A C host on pthreads. Chat rooms list their members and each member points back at its room, so
// every room is a cycle. Threads open rooms, visit one another's, and walk away from them.
//
//   example-rooms MODE

#include <ftgc/ftgc_c.h>
#include <pthread.h>
#include <stdatomic.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

enum { THREADS = 4, ROOMS_EACH = 2000, FOUNDERS = 3 };

// A leaf whose characters share its allocation.
struct text {
  ftgc_var_object base;
  char chars[];
};

// Its edges lie at fixed offsets, so a table describes them.
struct member {
  ftgc_object base;
  struct text* name;
  struct room* room;
};

// Its edges are in an array that grows, so it needs traverse and clear.
struct room {
  ftgc_object base;
  struct member** members;
  size_t count;
};

// Where the threads meet.
struct lobby {
  ftgc_object base;
  struct room* newest;  // read and written by all, so only through ftgc_atomic_*
};

static ftgc_runtime* runtime;
static ftgc_type *text_type, *member_type, *room_type, *lobby_type;
static atomic_size_t rooms_closed, members_seen_off;

static void check(bool succeeded) {
  if (succeeded) return;
  fprintf(stderr, "%s\n",
          ftgc_last_error() != FTGC_OK ? ftgc_last_error_message() : "no resources");
  exit(1);
}

static void* checked(void* made) {
  check(made != NULL);
  return made;
}

static int room_traverse(void* self, ftgc_visit_fn visit, void* arg) {
  struct room* room = self;
  for (size_t i = 0; i < room->count; ++i) FTGC_VISIT(room->members[i]);
  return 0;
}

static void room_clear(void* self) {
  struct room* room = self;
  for (size_t i = 0; i < room->count; ++i) FTGC_CLEAR(room->members[i]);
}

// A finalizer sees the whole cycle intact.
static void room_finalize(void* self) {
  struct room* room = self;
  for (size_t i = 0; i < room->count; ++i) members_seen_off += room->members[i]->room == room;
}

static void room_destroy(void* self) {
  struct room* room = self;
  free((void*)room->members);
  ++rooms_closed;
}

// These types last as long as the program, so counting their instances need write nothing.
static ftgc_type* define(ftgc_type_spec spec) {
  spec.struct_size = sizeof spec;
  ftgc_type* type = checked(ftgc_type_new(&spec));
  ftgc_make_immortal(type);
  return type;
}

static void define_types(void) {
  const size_t member_edges[] = {offsetof(struct member, name), offsetof(struct member, room)};
  const size_t lobby_edges[] = {offsetof(struct lobby, newest)};
  text_type = define((ftgc_type_spec){
      .name = "text", .size = offsetof(struct text, chars), .item_size = sizeof(char)});
  member_type = define((ftgc_type_spec){.name = "member",
                                        .size = sizeof(struct member),
                                        .edge_offsets = member_edges,
                                        .edge_count = 2});
  lobby_type = define((ftgc_type_spec){
      .name = "lobby", .size = sizeof(struct lobby), .edge_offsets = lobby_edges, .edge_count = 1});
  room_type = define((ftgc_type_spec){.name = "room",
                                      .size = sizeof(struct room),
                                      .traverse = room_traverse,
                                      .clear = room_clear,
                                      .finalize = room_finalize,
                                      .destroy = room_destroy});
}

static void enter(struct room* room, const char* name) {
  const size_t bytes = strlen(name) + 1;
  struct text* text = checked(ftgc_new_var(text_type, bytes));
  memcpy(text->chars, name, bytes);
  struct member* member = checked(ftgc_new(member_type));
  FTGC_SETREF(member->name, text);
  FTGC_SETREF(member->room, ftgc_newref(room));

  // The section keeps other threads out. It holds no safepoint, so traverse sees all or nothing.
  ftgc_scope section;
  check(ftgc_critical_section(&section, room, NULL) == FTGC_OK);
  room->members =
      (struct member**)checked(realloc((void*)room->members, (room->count + 1) * sizeof(void*)));
  room->members[room->count++] = member;
  ftgc_end(&section);
}

static void* work(void* shared) {
  struct lobby* lobby = shared;
  ftgc_scope attached;
  check(ftgc_attach(&attached, runtime) == FTGC_OK);
  for (int round = 0; round < ROOMS_EACH; ++round) {
    struct room* room = checked(ftgc_new(room_type));
    for (int i = 0; i < FOUNDERS; ++i) enter(room, "founder");
    ftgc_atomic_store((void*)&lobby->newest, room);

    struct room* newest =
        ftgc_atomic_load((void*)&lobby->newest);  // perhaps another thread's by now
    enter(newest, "guest");
    ftgc_decref(newest);
  }
  ftgc_end(&attached);
  return NULL;
}

static void run_threads(struct lobby* lobby) {
  pthread_t threads[THREADS];
  ftgc_scope waiting;
  ftgc_detach(&waiting);  // or their collections would wait for this thread, and it for them
  for (int i = 0; i < THREADS; ++i) check(pthread_create(&threads[i], NULL, work, lobby) == 0);
  for (int i = 0; i < THREADS; ++i) pthread_join(threads[i], NULL);
  ftgc_end(&waiting);
}

static void announce(void* message, void* held) {
  (void)held;
  puts(message);
}

static void collect_and_report(void) {
  check(ftgc_collect(runtime, FTGC_ALL_GENERATIONS, NULL) == FTGC_OK);
  printf("rooms closed: %zu\n", atomic_load(&rooms_closed));
}

int main(int argc, char** argv) {
  const ftgc_options options = {.struct_size = sizeof options,
                                .mode = argc > 1 ? ftgc_parse_mode(argv[1]) : FTGC_MODE_DEFAULT};
  check(options.mode >= 0);
  runtime = checked(ftgc_runtime_new(&options));
  ftgc_scope attached;
  check(ftgc_attach(&attached, runtime) == FTGC_OK);
  define_types();

  struct lobby* lobby = checked(ftgc_new(lobby_type));
  ftgc_root* root = checked(ftgc_root_new(lobby));
  ftgc_decref(lobby);  // the root keeps it
  run_threads(lobby);
  collect_and_report();

  static char farewell[] = "the last room has gone";
  struct room* last = ftgc_atomic_load((void*)&lobby->newest);
  printf("the last room was opened by a %s\n", last->members[0]->name->chars);
  ftgc_weak* watch = checked(ftgc_weak_new(last, announce, farewell, NULL));
  ftgc_decref(last);
  ftgc_root_free(root);
  collect_and_report();
  ftgc_decref(watch);

  ftgc_stats stats = {.struct_size = sizeof stats};
  check(ftgc_get_stats(runtime, &stats) == FTGC_OK);
  printf("members seen off: %zu\n", atomic_load(&members_seen_off));
  printf("objects collected from cycles: %llu\n", (unsigned long long)stats.collected);
  ftgc_end(&attached);
  ftgc_runtime_free(runtime);
  return 0;
}
