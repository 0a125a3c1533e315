// A host that knows nothing of being observed. Its argument says how it behaves.
#include <ftgc/ftgc.h>
#include <poll.h>
#include <pthread.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstdlib>
#include <exception>
#include <string>
#include <string_view>
#include <thread>
#include <vector>

namespace {

struct Cell : ftgc::Object {
  ftgc::Field<Cell> next;
  using Edges = ftgc::Edges<&Cell::next>;
};

ftgc::Ref<Cell> make_loop() {
  auto cell = ftgc::make<Cell>();
  cell->next = cell;
  return cell;
}

// One full collection, of seven objects.
void work(ftgc::Runtime& runtime) {
  const ftgc::Attach attach(runtime);
  for (int made = 0; made < 7; ++made) make_loop();
  runtime.collect();
}

// It keeps 100 objects, beside 5 dead ones, and goes on until its input ends or it is killed.
void serve(ftgc::Runtime& runtime, bool reads_input) {
  work(runtime);
  const ftgc::Attach attach(runtime);
  std::vector<ftgc::Ref<Cell>> kept(100);
  for (auto& cell : kept) cell = make_loop();
  for (int made = 0; made < 5; ++made) make_loop();
  const ftgc::Detach waiting;
  std::puts("ready");
  std::fflush(stdout);
  if (!reads_input) {
    for (;;) pause();
  }
  // TSan would put off a signal's handler until a `read` returned.
  for (pollfd input{STDIN_FILENO, POLLIN, 0}; poll(&input, 1, -1) != 1;) {
  }
}

int run(std::string_view behaviour) {
  if (behaviour == "no-runtime") return 0;
  if (behaviour == "handles-usr2") std::signal(SIGUSR2, [](int /*signal*/) {});
  if (behaviour == "blocks-signals") {
    sigset_t all;
    sigfillset(&all);
    pthread_sigmask(SIG_BLOCK, &all, nullptr);
  }
  if (behaviour == "twice") run("once");

  ftgc::Runtime runtime({.automatic = false, .read_environment = behaviour != "deaf"});
  if (behaviour == "serve" || behaviour == "read" || behaviour == "blocks-signals") {
    serve(runtime, behaviour != "serve");
    return 0;
  }
  if (behaviour == "moves" && (mkdir("away", 0700) != 0 || chdir("away") != 0)) return 2;
  work(runtime);
  if (behaviour == "threads") {
    std::jthread([&] {
      pthread_setname_np(pthread_self(), "<b>\x1b[2J");
      work(runtime);
    }).join();
  }
  if (behaviour == "fork") {
    if (const pid_t child = fork(); child != 0) return waitpid(child, nullptr, 0) == child ? 0 : 2;
    work(runtime);
    work(runtime);
  }
  if (behaviour == "exit") std::exit(0);
  std::printf("ran in %s\n", std::string(to_string(runtime.mode())).c_str());
  return 0;
}

}  // namespace

int main(int argc, char** argv) {
  try {
    return run(argc > 1 ? argv[1] : "once");
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    return 1;
  }
}
