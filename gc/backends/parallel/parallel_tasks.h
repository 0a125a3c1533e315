// What each kind of parallel collection is given to do.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>

#include "gc/backends/parallel/parallel_collection.h"

namespace ftgc::detail {

class ParallelTasks {
 public:
  explicit ParallelTasks(Backend& backend) noexcept : backend_(backend) {}

  // Adds what the pacer needs to know of the calling thread's root buffer.
  void measure(pacer::Measurements& now) const noexcept;

  // With the collection lock.
  // Each thread tests at most `most`.
  Outcome test_young(Mutator& self, const pacer::Action& action, std::size_t most,
                     absl::FunctionRef<void()> in_pause) noexcept;
  void test_candidate_roots(Mutator& self, const pacer::Action& action) noexcept;

  // In a pause.
  void start() noexcept;
  // Something else has made them all old.
  void note_young_are_gone() noexcept;
  // Calls `test`, and gives decrement barriers to the young objects that survive it. Throws
  // std::bad_alloc.
  void around_whole_heap(absl::FunctionRef<void()> test);
  void reset_in_child() noexcept;

 private:
  void publish_root_buffer_limit() const noexcept;

  Backend& backend_;
  std::size_t most_workers_ = 1;
  bool young_are_inherited_ = false;  // with the collection lock
};

}  // namespace ftgc::detail
