// A correct host whose plain data crosses threads in each way that ftgc orders, so that a sanitizer
// has something to misjudge.
#include "exercise.h"

#include <ftgc/ftgc.h>
#include <ftgc/ftgc_c.h>

#include <atomic>
#include <cstdio>
#include <string>
#include <thread>
#include <vector>

namespace {

// Relaxed, so that they order nothing.
std::atomic<int> failures{0};
std::atomic<long> alive{0};

void check(bool holds, const char* what) {
  if (holds) return;
  std::fprintf(stderr, "failed: %s\n", what);
  failures.fetch_add(1, std::memory_order_relaxed);
}

struct Note : ftgc::Object {
  Note() { alive.fetch_add(1, std::memory_order_relaxed); }
  ~Note() { alive.fetch_sub(1, std::memory_order_relaxed); }
  void finalize() { text += '.'; }

  std::string text = std::string(40, 'x');
  ftgc::Field<Note> self;
  using Edges = ftgc::Edges<&Note::self>;
};

struct Board : ftgc::Object {
  ftgc::AtomicField<Note> latest;
  ftgc::Field<ftgc::List<Note>> queue = ftgc::make<ftgc::List<Note>>();
  ftgc::Field<ftgc::Dict<int, Note>> pinned = ftgc::make<ftgc::Dict<int, Note>>();
  int posts = 0;
  using Edges = ftgc::Edges<&Board::latest, &Board::queue, &Board::pinned>;
};

void post(Board& board, int round) {
  const ftgc::Ref<Note> note = ftgc::make<Note>();
  if (round % 2 == 0) note->self = note;
  board.latest = note;
  board.queue->push(note);
  board.pinned->set(round % 8, note);
  const ftgc::WeakRef<Note> weak(board.latest.load());
  check(board.queue->pop()->text[0] == 'x', "a note from another thread is whole");
  if (const ftgc::Ref<Note> seen = weak.lock()) check(seen->text[0] == 'x', "so is a weak one");
  const ftgc::CriticalSection section(board);
  ++board.posts;
}

void share_between_threads(ftgc::Runtime& runtime) {
  constexpr int kThreads = 3;
  constexpr int kRounds = 1000;
  ftgc::Root<Board> board(ftgc::make<Board>());
  {
    const ftgc::Detach waiting;
    std::vector<std::jthread> threads(kThreads);
    for (std::jthread& thread : threads) {
      thread = std::jthread([&] {
        const ftgc::Attach attach(runtime);
        for (int round = 1; round <= kRounds; ++round) {
          post(*board, round);
          if (round % 100 == 0) runtime.collect_step();
        }
      });
    }
  }
  check(board->posts == kThreads * kRounds, "critical sections exclude");
  board = nullptr;
  runtime.collect();
  check(alive == 0, "every note is destroyed");
}

// The note's block waits for readers, so the collecting thread frees it. The flags are relaxed, so
// only the library can tell a host's TSan that this comes after the note's death.
void free_for_a_busy_thread(ftgc::Runtime& runtime) {
  const ftgc::Detach waiting;
  std::atomic<int> stage = 0;
  const std::jthread busy([&] {
    const ftgc::Ref<Board> board = ftgc::make<Board>();
    board->latest = ftgc::make<Note>();
    board->latest = nullptr;
    stage.store(1, std::memory_order_relaxed);
    while (stage.load(std::memory_order_relaxed) != 2) std::this_thread::yield();
  });
  while (stage.load(std::memory_order_relaxed) != 1) std::this_thread::yield();
  runtime.collect();
  check(alive == 0, "a note dies with its last reference");
  stage.store(2, std::memory_order_relaxed);
}

struct Loop : ftgc::Object {
  ftgc::Field<Loop> self;
  bool closed = true;
  void traverse(ftgc::Visitor& visit) {
    if (closed) visit(self);
  }
};

// Large enough for the collector's workers, which then run the host's traverse.
void collect_in_parallel(ftgc::Runtime& runtime) {
  constexpr std::size_t kLoops = 400'000;
  runtime.disable();
  for (std::size_t i = 0; i < kLoops; ++i) {
    const ftgc::Ref<Loop> loop = ftgc::make<Loop>();
    loop->self = loop;
  }
  check(runtime.collect().collected == kLoops, "a large collection finds every cycle");
}

}  // namespace

int exercise() {
  using enum ftgc::Mode;
  for (const ftgc::Mode mode : {gil, gil_incremental, stw, concurrent}) {
    ftgc::Runtime runtime({.mode = mode, .thresholds = ftgc::Thresholds{200, 2, 2}, .workers = 2});
    const ftgc::Attach attach(runtime);
    check(ftgc_is_attached(), "the C API sees the same thread");
    share_between_threads(runtime);
    free_for_a_busy_thread(runtime);
    if (mode == stw) collect_in_parallel(runtime);
  }
  return failures;
}
