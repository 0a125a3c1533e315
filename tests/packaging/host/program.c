// Runs the exercise, and then prints which module provides each of the host's allocators.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdio.h>
#include <string.h>

#include "exercise.h"

static const char* provider(const char* symbol) {
  Dl_info found;
  const void* address = dlsym(RTLD_DEFAULT, symbol);
  if (address == NULL || dladdr(address, &found) == 0) return "none";
  const char* slash = strrchr(found.dli_fname, '/');
  return slash != NULL ? slash + 1 : found.dli_fname;
}

int main(void) {
  const int failures = exercise();
  printf("malloc=%s free=%s new=%s mi_malloc=%s\n", provider("malloc"), provider("free"),
         provider("_Znwm"), provider("mi_malloc"));
  return failures != 0;
}
