#pragma once

#include <ftgc/events.h>
#include <ftgc/options.h>
#include <ftgc/ref.h>
#include <ftgc/stats.h>

#include <array>
#include <cstddef>
#include <memory>
#include <optional>
#include <string>
#include <vector>

namespace ftgc {

namespace detail {
struct Shares;
}

// The collector and its settings. One lives at a time; a process may make and destroy them
// repeatedly, on any thread. Any thread may call any member, which attaches it for the call.
// Generations are 0 (young), 1 and 2 (all); any other number throws Error.
class Runtime {
 public:
  // Throws Error if another Runtime is alive or an option is wrong.
  explicit Runtime(Options options = {});
  // Unless a share outlives it: collects, reports leaks, and untracks what is left. Those objects
  // still die with their last reference. Threads that are still attached go on, but can make
  // nothing. If host code that the runtime called is exiting the process, it only ends collection.
  ~Runtime();
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;

  // For libraries: a share of the process's runtime, however that was started. If there is none,
  // this starts one with `options`, and throws as the constructor does; otherwise they are ignored.
  // The runtime ends with the last of its shares and its starter, whose `on_diagnostic` lasts only
  // as long as that does. While another thread is ending one, this waits and starts the next.
  // If a collection destroys the last share, the runtime runs on: the next share has it, or the
  // next constructor ends it.
  static std::shared_ptr<Runtime> shared(Options options = {});

  [[nodiscard]] Mode mode() const;

  // Collects `generation` and the younger ones, and returns once their garbage is destroyed. It
  // first waits for a collection that another thread has begun.
  CollectResult collect(int generation = 2);
  // Does one bounded piece of work, even while disabled. The status is `more` until a pass over
  // the whole heap ends. `gil` takes a generation at each step, and `stw` the whole heap.
  CollectResult collect_step();

  // Automatic collection.
  void enable();
  void disable();
  [[nodiscard]] bool is_enabled() const;
  [[nodiscard]] Thresholds thresholds() const;
  void set_thresholds(Thresholds thresholds);
  // What each threshold is compared with.
  [[nodiscard]] std::array<std::size_t, 3> counts() const;

  // As the options of those names. A limit below the heap's size takes effect at the next
  // allocation.
  [[nodiscard]] std::size_t heap_limit() const;
  void set_heap_limit(std::size_t bytes);
  [[nodiscard]] std::size_t soft_heap_limit() const;
  void set_soft_heap_limit(std::size_t bytes);

  [[nodiscard]] Stats stats() const;
  [[nodiscard]] Debug debug() const;
  void set_debug(Debug debug);
  void add_listener(std::shared_ptr<Listener> listener);
  // A call that has begun on another thread may still finish.
  void remove_listener(const std::shared_ptr<Listener>& listener);

  // Keeps every object now tracked out of all collections, which then write nothing to it. Call it
  // before fork. Frozen objects still die with their last reference.
  void freeze();
  void unfreeze();
  [[nodiscard]] std::size_t freeze_count() const;

  // These stop the world. They list only tracked objects that are finished, not frozen and not
  // condemned; `referents` lists every target, leaves too.
  [[nodiscard]] std::vector<Ref<Object>> objects(std::optional<int> generation = {}) const;
  [[nodiscard]] std::vector<Ref<Object>> referrers(const Object& target) const;
  [[nodiscard]] std::vector<Ref<Object>> referents(const Object& source) const;

  // Dead objects that a legacy finalizer or Debug::save_all keeps. `take_garbage` empties the list.
  [[nodiscard]] std::vector<Ref<Object>> garbage() const;
  std::vector<Ref<Object>> take_garbage();

  // Stops the world and checks counts, flags, lists and the object map against one another and
  // against the allocator. Returns a sentence for each fault, so nothing for a sound heap.
  [[nodiscard]] std::vector<std::string> verify_heap() const;

 private:
  friend detail::Shares;
  // Two arguments, so that no call of the public one is ambiguous.
  Runtime(const detail::Shares& /*maker*/, std::nullptr_t) noexcept {}
};

// While one lives, the finalizers and weak callbacks of dead cycles run only on the thread that
// made it: when that thread collects, or calls `run`. Until then such a cycle stays intact, and the
// collection after that destroys it. If too much is waiting, other threads wait as they allocate,
// and this one runs it at its next safepoint.
class FinalizerThread {
 public:
  // Throws Error if there is one already.
  explicit FinalizerThread(Runtime& runtime);
  // Runs what is waiting.
  ~FinalizerThread();
  FinalizerThread(const FinalizerThread&) = delete;
  FinalizerThread& operator=(const FinalizerThread&) = delete;

  // Runs what is waiting, and returns how many ran. Throws Error on any other thread.
  std::size_t run();

 private:
  Runtime& runtime_;
};

}  // namespace ftgc
