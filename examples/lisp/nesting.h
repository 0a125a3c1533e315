#pragma once

#include <pthread.h>

#include <cstddef>
#include <cstdint>

#include "values.h"

namespace lisp {

// Bounds recursion, so that a script gets an error and not a stack overflow. A depth alone would
// not do: the size of a frame depends on the compiler, and that of the stack on `ulimit -s`.
class Nesting {
 public:
  Nesting() {
    if (depth_ == 2000 || stack_is_low()) throw ScriptError("nested too deeply");
    ++depth_;
  }
  ~Nesting() { --depth_; }
  Nesting(const Nesting&) = delete;
  Nesting& operator=(const Nesting&) = delete;

 private:
  // The last quarter is left for builtins, collections and the throw.
  static bool stack_is_low() {
    static thread_local const std::uintptr_t limit = [] {
      pthread_attr_t attributes;
      void* lowest = nullptr;
      std::size_t size = 0;
      if (pthread_getattr_np(pthread_self(), &attributes) == 0) {
        pthread_attr_getstack(&attributes, &lowest, &size);
        pthread_attr_destroy(&attributes);
      }
      return reinterpret_cast<std::uintptr_t>(lowest) + size / 4;
    }();
    return reinterpret_cast<std::uintptr_t>(__builtin_frame_address(0)) < limit;
  }

  static inline thread_local int depth_ = 0;
};

}  // namespace lisp
