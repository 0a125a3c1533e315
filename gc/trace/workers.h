// Threads that share a large collection. They run only in a pause, each inside a TraversalScope.
// The caller does any work that no worker takes, so a collection never needs their help.
#pragma once

#include <absl/functional/function_ref.h>

#include <cstddef>
#include <functional>

namespace ftgc::detail {

// What a task uses to start others.
class Team {
 public:
  [[nodiscard]] virtual bool has_idle_worker() const noexcept = 0;
  virtual void spawn(std::function<void()> task) = 0;

 protected:
  ~Team() = default;
};

class Workers {
 public:
  Workers() = default;
  ~Workers() = default;
  Workers(const Workers&) = delete;
  Workers& operator=(const Workers&) = delete;

  // 0: one for each core. No thread starts until there is work for it.
  void set_count(unsigned count) noexcept;
  // The child of a fork has none of the threads that oneTBB believes in.
  void disable_for_ever() noexcept { disabled_ = true; }
  // How many threads may work at once, the caller included.
  [[nodiscard]] unsigned most_at_once() const noexcept;
  // Whether a pass over so many objects gains from them.
  [[nodiscard]] bool are_worth_it(std::size_t objects) const noexcept;

  // Starts oneTBB if it will be needed. Call it before a pause: oneTBB loads libraries, and a
  // paused thread may hold the loader's lock.
  void prepare_for(std::size_t objects) noexcept;

  // Each returns when all is done, and then throws the first exception of any task.
  void for_ranges(std::size_t count,
                  absl::FunctionRef<void(std::size_t first, std::size_t end)> body);
  void run(absl::FunctionRef<void(Team&)> first_task);

 private:
  struct Arena;

  Arena* arena_ = nullptr;
  unsigned count_ = 0;
  bool disabled_ = false;
};

}  // namespace ftgc::detail
