#pragma once

#include <ftgc/detail/header.h>

#include <cstdint>

namespace ftgc::detail {

// A stack of objects that no thread owns, linked through ob_tid, so that it never allocates. A link
// is even and never kNobody, so it matches no thread's id. Relaxed: one thread has the chain.
class Chain {
 public:
  [[nodiscard]] bool empty() const noexcept { return top_ == nullptr; }
  void push(Header* object) noexcept {
    object->ob_tid.store(reinterpret_cast<std::uintptr_t>(top_), relaxed);
    top_ = object;
  }
  // Null if empty.
  Header* pop() noexcept {
    Header* object = top_;
    if (object != nullptr) {
      top_ = reinterpret_cast<Header*>(object->ob_tid.load(relaxed));
      object->ob_tid.store(0, relaxed);
    }
    return object;
  }

 private:
  Header* top_ = nullptr;
};

}  // namespace ftgc::detail
