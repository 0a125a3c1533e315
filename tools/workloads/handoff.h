// One thread makes nodes and another drops them, so that no count is changed by its owner.
#pragma once

#include <semaphore.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>

#include "workloads/system.h"
#include "workloads/team.h"

namespace ftgc::workloads {

// A POSIX one, because libstdc++ 12's std::counting_semaphore can miss a wake-up.
template <System S>
class Semaphore {
 public:
  explicit Semaphore(unsigned count) noexcept { sem_init(&semaphore_, 0, count); }
  ~Semaphore() { sem_destroy(&semaphore_); }
  Semaphore(const Semaphore&) = delete;
  Semaphore& operator=(const Semaphore&) = delete;

  void release() noexcept { sem_post(&semaphore_); }
  void acquire() noexcept {
    if (sem_trywait(&semaphore_) == 0) return;
    [[maybe_unused]] const typename S::Detach waiting;
    while (sem_wait(&semaphore_) != 0 && errno == EINTR) {
    }
  }

 private:
  sem_t semaphore_{};
};

// Nodes cross in batches, so that the queue costs little beside them.
inline constexpr std::size_t kHandoffBatch = 1024;
inline constexpr unsigned kHandoffBatches = 16;

template <System S>
Throughput run_handoff(std::size_t nodes) {
  const std::size_t batches = std::max<std::size_t>(1, nodes / kHandoffBatch);
  Handles<S, Node<S>> queue(kHandoffBatches * kHandoffBatch);
  Semaphore<S> empty(kHandoffBatches);
  Semaphore<S> full(0);
  const auto for_each_slot = [&](Semaphore<S>& from, Semaphore<S>& to, const auto& change) {
    for (std::size_t batch = 0; batch < batches; ++batch) {
      from.acquire();
      auto* slots = &queue[batch % kHandoffBatches * kHandoffBatch];
      for (std::size_t index = 0; index < kHandoffBatch; ++index) change(slots[index]);
      to.release();
      S::safepoint();
    }
  };

  std::size_t received = 0;
  const auto work = [&](unsigned thread) noexcept {  // the other thread would wait for ever
    if (thread == 0) {
      for_each_slot(empty, full, [](auto& slot) { slot = make_node<S>(); });
      return;
    }
    std::size_t intact = 0;
    for_each_slot(full, empty, [&](auto& slot) {
      if (slot && !slot->left) ++intact;
      slot = nullptr;
    });
    received = intact;
  };
  const Seconds elapsed = run_team<S>({.threads = 2, .work = work});
  expect(received == batches * kHandoffBatch, "a node was lost between the threads");
  return {.nodes = received, .elapsed = elapsed};
}

}  // namespace ftgc::workloads
