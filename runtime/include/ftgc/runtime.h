/// \file
/// The runtime, which owns the heap and the collector.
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

/// The heap, the collector and their settings. Make one before any object.
///
/// ```cpp
/// int main() {
///   ftgc::Runtime runtime({.mode = ftgc::Mode::concurrent});
///   ftgc::Ref<Node> node = ftgc::make<Node>();
/// }
/// ```
///
/// A process has one at a time. It may make another after the first has ended, on any thread. A
/// library that cannot know whether there is one calls shared().
///
/// Any thread may call any member, and is attached for the length of the call.
///
/// A *generation* is an age of objects: 0 is the youngest, and 2 is the oldest. Any other number
/// throws Error.
/// \ingroup runtime
class Runtime {
 public:
  /// Starts the runtime.
  /// \throws Error if another Runtime is alive, or if an option or `FTGC_OPTIONS` is wrong.
  explicit Runtime(Options options = {});

  /// Shuts the runtime down, unless a share from shared() is still alive.
  ///
  /// It runs full collections until one frees nothing, 16 at most. So **the destructors of dead
  /// cycles may run here**. Whatever they use must outlive the Runtime, or you must call collect()
  /// before that goes.
  ///
  /// It then reports, as a `leak` Diagnostic, the tracked objects that no Root, immortal object or
  /// frozen object reaches. All objects that remain are untracked. They still die with their last
  /// reference, but their cycles are never collected, even by a later runtime.
  ///
  /// Other threads go on running. From the start of the shutdown, Attach throws Error. Those
  /// threads may add 4 MiB to the heap between them, in case a finalizer needs their help. After
  /// that make() throws Error too.
  ///
  /// Destroying a Runtime from inside its own collection aborts the process.
  ///
  /// At `exit`, or at the return from `main`, ftgc's own thread finishes what it is doing before
  /// statics are destroyed, and does no more.
  ///
  /// A finalizer, destructor, weak callback, listener or diagnostic hook may call `exit` on any
  /// thread, and the process exits with that status. A static Runtime then collects and reports
  /// nothing. Other threads go on, with no collections, until the process ends.
  ~Runtime();

  ///@{

  /// It cannot be copied or moved.
  Runtime(const Runtime&) = delete;
  Runtime& operator=(const Runtime&) = delete;
  ///@}

  /// Returns a share of the process's runtime, and starts one if there is none.
  ///
  /// This is for a library, which keeps the share for as long as it makes objects. The program and
  /// all such libraries must link the same shared libftgc.
  ///
  /// `options` are used only if this call starts the runtime. If another thread is ending a
  /// runtime, the call waits and then starts the next.
  ///
  /// The runtime ends with its last owner, which may be a share or the program's own Runtime.
  /// Options::on_diagnostic lasts only as long as the owner that gave it. If a collection destroys
  /// the last share, the runtime runs on. The next share then gets it, or the next constructor ends
  /// it.
  ///
  /// \throws Error if it has to start a runtime and an option is wrong, or if it is called from
  /// code that a shutdown is running. It also throws in the child of a `fork` that happened while
  /// another thread was starting or ending the runtime.
  static std::shared_ptr<Runtime> shared(Options options = {});

  /// Returns the mode in use, which `FTGC_OPTIONS` may have chosen.
  [[nodiscard]] Mode mode() const;

  /// Collects `generation` and the younger ones, and returns once their garbage is destroyed.
  ///
  /// By default that is the whole heap, and in Mode::stw it always is. It works while automatic
  /// collection is off, and first waits for any collection that another thread has begun.
  /// CollectResult::Status says when it can fall short.
  CollectResult collect(int generation = 2);

  /// Does one bounded piece of collection, even while automatic collection is off.
  ///
  /// The status is `more` until a pass over the whole heap has ended. In Mode::gil a step is a
  /// generation, and in Mode::stw it is the whole heap.
  CollectResult collect_step();

  /// Turns automatic collection on.
  void enable();
  /// Turns automatic collection off. Objects still die with their last reference, and reaching the
  /// heap limit still collects.
  void disable();
  /// Says whether automatic collection is on.
  [[nodiscard]] bool is_enabled() const;
  /// Returns the thresholds in use.
  [[nodiscard]] Thresholds thresholds() const;
  /// Changes when automatic collections start.
  void set_thresholds(Thresholds thresholds);
  /// Returns the three counts that the Thresholds are compared with.
  [[nodiscard]] std::array<std::size_t, 3> counts() const;

  /// Returns the limit that Options::heap_limit describes.
  [[nodiscard]] std::size_t heap_limit() const;
  /// Changes the \ref heap_limit "heap limit". One that is below the heap's size takes effect at
  /// the next allocation.
  void set_heap_limit(std::size_t bytes);
  /// Returns the limit that Options::soft_heap_limit describes.
  [[nodiscard]] std::size_t soft_heap_limit() const;
  /// Changes the limit that Options::soft_heap_limit describes.
  void set_soft_heap_limit(std::size_t bytes);

  /// Returns the totals so far, and the size of the heap now.
  [[nodiscard]] Stats stats() const;
  /// Returns the debug flags in use.
  [[nodiscard]] Debug debug() const;
  /// Replaces the debug flags.
  void set_debug(Debug debug);
  /// Has `listener` told of each collection that starts from now on.
  void add_listener(std::shared_ptr<Listener> listener);
  /// Removes a listener. It still hears the end of a collection that has started, and a call that
  /// has begun on another thread may still finish.
  void remove_listener(const std::shared_ptr<Listener>& listener);

  /// Keeps every object that is now tracked out of all collections.
  ///
  /// Call it before a \ref forking "fork", so that collections do not write to the pages that the
  /// processes share. Frozen objects still die with their last reference, and counting one still
  /// writes to its page. Cycles through them stay until unfreeze().
  void freeze();
  /// Lets collections examine the frozen objects again.
  void unfreeze();
  /// Returns the number of frozen objects.
  [[nodiscard]] std::size_t freeze_count() const;

  /// Lists the tracked objects of one generation, or of all, in a pause.
  ///
  /// It leaves out objects that are frozen, that are still being constructed, or that a collection
  /// has found dead.
  [[nodiscard]] std::vector<Ref<Object>> objects(std::optional<int> generation = {}) const;
  /// Lists those of objects() that have an edge to `target`, in a pause.
  [[nodiscard]] std::vector<Ref<Object>> referrers(const Object& target) const;
  /// Lists the targets of the edges of `source`, leaves included, in a pause.
  [[nodiscard]] std::vector<Ref<Object>> referents(const Object& source) const;

  /// Lists the dead objects that a legacy finalizer or Debug::save_all has kept.
  [[nodiscard]] std::vector<Ref<Object>> garbage() const;
  /// Returns garbage(), and empties that list.
  std::vector<Ref<Object>> take_garbage();

  /// Checks the counts, flags and the collector's tables, in a pause. Returns a sentence for each
  /// fault, and so nothing for a sound heap.
  [[nodiscard]] std::vector<std::string> verify_heap() const;

 private:
  friend detail::Shares;
  // Two arguments, so that no call of the public one is ambiguous.
  Runtime(const detail::Shares& /*maker*/, std::nullptr_t) noexcept {}
};

/// A scope in which the finalizers and weak callbacks of dead cycles run only on this thread.
///
/// They run when the thread collects, or calls run().
///
/// ```cpp
/// ftgc::FinalizerThread finalizers(runtime);
/// while (draw_frame()) finalizers.run();
/// ```
///
/// Until then such a cycle stays intact, with all garbage that is joined to it. A later collection
/// destroys it. This scope does not move destructors, or objects that die with their last
/// reference. For those, see `thread_bound` in Object.
///
/// The garbage that waits is limited to the heap's allowance for growth, or to 8 MiB if that is
/// more. Past that, or at the heap limit, other threads wait as they allocate. This thread then
/// runs the finalizers at its next safepoint, unless automatic collection is off.
///
/// This thread may itself be waiting for those others. So if it runs nothing for Options::watchdog,
/// a `stalled` Diagnostic says so, and they go on.
/// \ingroup lifetime
class FinalizerThread {
 public:
  /// Chooses the calling thread. The scope must end before the runtime does.
  /// \throws Error if there is a FinalizerThread already.
  explicit FinalizerThread(Runtime& runtime);
  /// Runs what is waiting, and ends the scope.
  ~FinalizerThread();

  ///@{

  /// It cannot be copied or moved.
  FinalizerThread(const FinalizerThread&) = delete;
  FinalizerThread& operator=(const FinalizerThread&) = delete;
  ///@}

  /// Runs the finalizers and callbacks that are waiting, and returns how many ran.
  /// \throws Error on any other thread.
  std::size_t run();

 private:
  Runtime& runtime_;
};

}  // namespace ftgc
