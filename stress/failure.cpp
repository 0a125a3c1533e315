#include "stress/failure.h"

#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>

#include "stress/relaxed.h"
#include "threads/world.h"

extern "C" {
[[gnu::weak]] void __sanitizer_set_death_callback(void (*callback)());
[[gnu::weak]] void __sanitizer_print_stack_trace();

const char* __tsan_default_options() { return "halt_on_error=1"; }
// The default quarantine takes minutes to fill, which would look like a leak.
const char* __asan_default_options() { return "quarantine_size_mb=8"; }
const char* __ubsan_default_options() { return "print_stacktrace=1"; }
}

namespace ftgc::stress {
namespace {

// Not a std::string: the leak checker reports after static destructors have run.
std::array<char, 8192> command_to_repeat;

// Safe in a signal handler.
void say(std::string_view text) {
  while (!text.empty()) {
    const ssize_t written = write(STDERR_FILENO, text.data(), text.size());
    if (written <= 0) return;
    text.remove_prefix(static_cast<std::size_t>(written));
  }
}

void say_command() {
  say("To run it again: ");
  say(command_to_repeat.data());
  say("\n");
}

// One fault tends to trip several threads. The first reports, and the rest wait for the exit.
void begin_report(std::string_view reason) {
  static Relaxed<bool> begun;
  if (begun.exchange(true)) {
    for (;;) pause();
  }
  say("\nFAILED: ");
  say(reason);
  say("\n");
}

[[noreturn]] void end_report() {
  say_command();
  std::_Exit(EXIT_FAILURE);
}

void on_crash(int signal) {
  say("\nFAILED: the process crashed\n");
  say_command();
  std::signal(signal, SIG_DFL);
  std::raise(signal);
}

}  // namespace

void catch_crashes() {
  for (const int signal : {SIGABRT, SIGILL, SIGTRAP}) std::signal(signal, on_crash);
  if (__sanitizer_set_death_callback == nullptr) {
    for (const int signal : {SIGSEGV, SIGBUS, SIGFPE}) std::signal(signal, on_crash);
    return;
  }
  // A sanitizer catches those three itself, and says more.
  __sanitizer_set_death_callback([] {
    say("\nFAILED: a sanitizer made the report above\n");
    say_command();
  });
}

void set_command_to_repeat(std::string_view command) {
  command_to_repeat.at(command.copy(command_to_repeat.data(), command_to_repeat.size() - 1)) = '\0';
}

void fail(std::string_view reason) {
  begin_report(reason);
  if (__sanitizer_print_stack_trace != nullptr) __sanitizer_print_stack_trace();
  end_report();
}

void fail_with_threads(std::string_view reason) {
  begin_report(reason);
  // A hung thread may hold a lock that the description needs.
  std::signal(SIGALRM, [](int) { end_report(); });
  alarm(10);
  say(detail::describe_threads());
  say("\n");
  end_report();
}

}  // namespace ftgc::stress
