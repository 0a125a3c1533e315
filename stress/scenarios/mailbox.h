#pragma once

#include <atomic>
#include <cstdint>
#include <utility>

#include "stress/node.h"

namespace ftgc::stress {

// Passes one reference between threads. Unlike an AtomicField it leaves the header alone, and it
// orders only the send before the receipt: what both threads do next is for the runtime to order.
class Mailbox {
 public:
  // Leaves `object` with the caller if the box is full. With `twice` the receiver first drops a
  // second reference of the sender's, for which it must disown the object.
  bool send(Ref<Leaf>& object, bool twice = false) {
    if (!move(State::empty, State::busy)) return false;
    if (twice) carbon_ = object;
    letter_ = std::move(object);
    state_.store(State::full, std::memory_order_release);
    return true;
  }
  Ref<Leaf> receive() {
    if (!move(State::full, State::busy)) return nullptr;
    Ref<Leaf> object = std::move(letter_);
    const Ref<Leaf> dropped_first = std::move(carbon_);
    state_.store(State::empty, std::memory_order_release);
    return object;
  }

 private:
  enum class State : std::uint8_t { empty, busy, full };

  // Acquire pairs with the two releases above.
  bool move(State from, State to) {
    return state_.compare_exchange_strong(from, to, std::memory_order_acquire,
                                          std::memory_order_relaxed);
  }

  std::atomic<State> state_{State::empty};
  Ref<Leaf> letter_;
  Ref<Leaf> carbon_;
};

}  // namespace ftgc::stress
