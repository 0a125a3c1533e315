// A program that knows nothing of ftgc. On a thread of its own it loads a plug-in, runs it and
// unloads it; that thread then exits, and the process forks. It does all that twice.
#define _POSIX_C_SOURCE 200809L
#include <dlfcn.h>
#include <pthread.h>
#include <stdio.h>
#include <string.h>
#include <sys/wait.h>
#include <unistd.h>

// Returns null on failure.
static void* use_plugin(void* path) {
  void* plugin = dlopen(path, RTLD_NOW | RTLD_LOCAL);
  void* symbol = plugin != NULL ? dlsym(plugin, "exercise") : NULL;
  if (symbol == NULL) {
    fprintf(stderr, "%s\n", dlerror());
    return NULL;
  }
  int (*exercise)(void) = NULL;
  memcpy((void*)&exercise, (const void*)&symbol, sizeof exercise);
  return exercise() == 0 && dlclose(plugin) == 0 ? path : NULL;
}

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  for (int round = 0; round < 2; ++round) {
    pthread_t thread;
    void* result = NULL;
    if (pthread_create(&thread, NULL, use_plugin, argv[1]) != 0) return 1;
    if (pthread_join(thread, &result) != 0 || result == NULL) return 1;

    const pid_t child = fork();
    if (child == 0) _exit(0);
    int status = 1;
    if (child < 0 || waitpid(child, &status, 0) != child || status != 0) return 1;
  }
  return 0;
}
