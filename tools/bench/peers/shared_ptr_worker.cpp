// std::shared_ptr on mimalloc, which replaces malloc and operator new in this whole program.
#include <mimalloc.h>

#include <cstddef>
#include <memory>
#include <mutex>
#include <set>
#include <stdexcept>
#include <vector>

#include "tools/bench/workers/worker_main.h"

namespace ftgc::bench {
namespace {

class SharedPtr {
 public:
  // Lists the thread's heap for the census.
  struct Attach {
    Attach() {
      const std::lock_guard lock(mutex_);
      heaps_.insert(mi_heap_get_default());
    }
    ~Attach() {
      const std::lock_guard lock(mutex_);
      heaps_.erase(mi_heap_get_default());
    }
  };
  struct Detach {};

  struct Session : Attach {
    Session() {
      if (!mi_is_in_heap_region(std::make_unique<int>().get())) {
        throw std::runtime_error("mimalloc has not replaced operator new");
      }
    }
  };

  static constexpr CensusError kCensusError{.objects = 2000};

  struct Object {};
  template <auto... Members>
  struct Edges {};
  template <class T>
  using Handle = std::shared_ptr<T>;
  template <class T>
  using Edge = Handle<T>;
  template <class T>
  using Root = Handle<T>;
  template <class T>
  using Handles = std::vector<Handle<T>>;

  template <class T>
  static Handle<T> make() {
    return std::make_shared<T>();
  }
  template <class T>
  static std::size_t count_of(const Handle<T>& handle) {
    return static_cast<std::size_t>(handle.use_count());
  }

  static void safepoint() {}
  static void set_automatic(bool /*on*/) {}

  // Counts mimalloc's blocks, so that the timed code counts nothing. Other threads are waiting.
  static Census survivors() {
    mi_collect(true);  // adopts the blocks of threads that have exited
    const auto count = [](const mi_heap_t* /*heap*/, const mi_heap_area_t* /*area*/, void* block,
                          std::size_t /*bytes*/, void* objects) {
      if (block != nullptr) ++*static_cast<std::size_t*>(objects);
      return true;
    };
    Census census;
    const std::lock_guard lock(mutex_);
    for (const mi_heap_t* heap : heaps_) mi_heap_visit_blocks(heap, true, count, &census.objects);
    return census;
  }

 private:
  static inline std::mutex mutex_;
  static inline std::set<const mi_heap_t*> heaps_;
};

}  // namespace
}  // namespace ftgc::bench

int main(int argc, char** argv) {
  return ftgc::bench::peer_main<ftgc::bench::SharedPtr>(argc, argv);
}
