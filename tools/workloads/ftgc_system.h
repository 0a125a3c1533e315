#pragma once

#include <ftgc/ftgc.h>

#include <cstddef>
#include <span>
#include <utility>
#include <vector>

#include "workloads/system.h"

namespace ftgc::workloads {

// ftgc as a System, through its public API.
class Ftgc {
 public:
  // Starts the runtime and attaches this thread. Workloads run while one lives.
  class Session {
   public:
    explicit Session(Options options) : runtime_(std::move(options)), attach_(runtime_) {
      current_ = &runtime_;
    }
    ~Session() { current_ = nullptr; }
    Session(const Session&) = delete;
    Session& operator=(const Session&) = delete;

   private:
    Runtime runtime_;
    ftgc::Attach attach_;
  };

  static Runtime& runtime() noexcept { return *current_; }

  static constexpr CensusError kCensusError{};

  using Object = ftgc::Object;
  template <auto... Members>
  using Edges = ftgc::Edges<Members...>;
  template <class T>
  using Edge = Field<T>;
  template <class T>
  using Handle = Ref<T>;
  template <class T>
  using Root = ftgc::Root<T>;
  template <class T>
  using Handles = std::vector<Ref<T>>;

  struct Array : Object {
    explicit Array(TailSpace<Field<Array>> space) : tail(std::move(space)) {}
    std::span<Field<Array>> edges() noexcept { return {tail.data(), tail.size()}; }

    Tail<Field<Array>> tail;
    using Edges = ftgc::Edges<&Array::tail>;
  };

  struct Attach : ftgc::Attach {
    Attach() : ftgc::Attach(runtime()) {}
  };
  using Detach = ftgc::Detach;

  template <class T>
  [[gnu::always_inline]] static Ref<T> make() {
    return ftgc::make<T>();
  }
  static Ref<Array> make_array(std::size_t edges) {
    return make_with_tail<Array, Field<Array>>(edges);
  }

  static void safepoint() noexcept { ftgc::safepoint(); }
  static void set_automatic(bool on) { on ? runtime().enable() : runtime().disable(); }
  static void collect() { runtime().collect(); }

  static Census census() {
    const Stats stats = runtime().stats();
    return {.objects = stats.tracked_objects, .bytes = stats.heap_bytes};
  }
  static Census survivors() {
    // Finalizers and destructors may leave more garbage behind.
    while (runtime().collect().collected != 0) {
    }
    return census();
  }

  template <class T>
  static std::size_t count_of(const Ref<T>& handle) {
    return ref_count(*handle);
  }

 private:
  static inline Runtime* current_ = nullptr;
};

static_assert(CycleCollector<Ftgc>);

}  // namespace ftgc::workloads
