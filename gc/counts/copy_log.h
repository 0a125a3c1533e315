// What a thread counts while it copies a closure, from which a Function learns where its handles
// are. The thread then shows the inline paths an even id, so each count comes to a slow path.
#pragma once

#include <absl/container/inlined_vector.h>
#include <ftgc/detail/type_info.h>

#include <cstddef>
#include <new>

namespace ftgc::detail {

struct CopyLog {
  struct Count {
    Header* target;
    const void* handle;  // or null, if it is not known
    int change;
  };
  struct Container {
    InnerSpans edges;
    std::size_t bytes;
  };

  void add(const Count& count) noexcept { add_to(counts, count); }
  void add(const Container& container) noexcept { add_to(containers, container); }

  absl::InlinedVector<Count, 8> counts;
  absl::InlinedVector<Container, 1> containers;
  bool is_complete = true;  // unless there was no memory

 private:
  void add_to(auto& list, const auto& item) noexcept {
    try {
      list.push_back(item);
    } catch (const std::bad_alloc&) {
      is_complete = false;
    }
  }
};

}  // namespace ftgc::detail
