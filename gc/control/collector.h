#pragma once

#include <ftgc/options.h>
#include <ftgc/stats.h>

#include <array>
#include <cstdint>
#include <memory>

#include "gc/collect/backend.h"
#include "gc/collect/kept_objects.h"
#include "gc/report/statistics.h"
#include "gc/trace/workers.h"

namespace ftgc::detail {

// The state behind ftgc::Runtime. It outlives each runtime, so a thread that is slow to notice a
// shutdown never touches freed memory. The backend and the options change only in pauses, and may
// be read by any thread that a pause waits for.
class Collector {
 public:
  // gc/control/lifecycle.cpp has these three. `runtime` is only ever compared.
  void start(const void* runtime, Options options);
  void shut_down() noexcept;
  void reset_in_child(const Mutator& self) noexcept;

  // Whether the thread may attach to that runtime now.
  [[nodiscard]] bool admits(const void* runtime, const Mutator& self) const noexcept;
  [[nodiscard]] bool has_backend() const noexcept { return backend_ != nullptr; }
  [[nodiscard]] Backend& backend() const noexcept { return *backend_; }
  [[nodiscard]] const Options& options() const noexcept { return options_; }

  // For an attached thread.
  CollectResult collect(Mutator& self, int generation, Reason reason) noexcept;
  CollectResult step(Mutator& self) noexcept;
  void collect_if_due(Mutator& self) noexcept;
  // How many tracked objects a thread may make before it must ask again.
  [[nodiscard]] std::int64_t young_budget() const noexcept;

  [[nodiscard]] bool is_automatic() const noexcept;
  [[nodiscard]] bool is_enabled() const noexcept { return enabled_.load(); }
  void set_enabled(bool enabled) noexcept;
  [[nodiscard]] Thresholds thresholds() const noexcept;
  void set_thresholds(const Thresholds& thresholds) noexcept;
  [[nodiscard]] Debug debug() const noexcept;
  void set_debug(const Debug& debug) noexcept;

  Statistics statistics;
  KeptObjects kept_garbage;
  FinalizerQueue finalizers;
  Workers workers;

 private:
  enum class Stage : std::uint8_t { closed, opening, open, closing };

  template <class Work>
  CollectResult with_lock(Mutator& self, Work work) noexcept;
  void install(Mutator& self, Options options);
  void collect_at_shutdown(Mutator& self) noexcept;

  Atomic<Stage> stage_;
  Atomic<const void*> runtime_;
  std::shared_ptr<Backend> backend_;
  Options options_;
  Atomic<bool> enabled_;
  std::array<Atomic<std::size_t>, 3> thresholds_;
  Atomic<std::uint64_t> debug_;  // the bytes of a Debug
};

Collector& collector() noexcept;

}  // namespace ftgc::detail
