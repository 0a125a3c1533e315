#pragma once

#include <new>

namespace ftgc::detail {

// The one T of the process, which is never destroyed: threads and Refs may outlive `main`.
template <class T>
T& immortal_instance() noexcept {
  alignas(T) static unsigned char storage[sizeof(T)];
  static T* const instance = new (storage) T;
  return *instance;
}

}  // namespace ftgc::detail
