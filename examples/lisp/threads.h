// Threads that scripts start.
#pragma once

#include <future>
#include <mutex>
#include <thread>
#include <vector>

#include "evaluator.h"

namespace lisp {

// What `spawn` returns. Only its thread writes it, and others read it once `finished` is ready.
struct Task : ftgc::Object {
  Slot function, result;
  using Edges = ftgc::Edges<&Task::function, &Task::result>;

  std::string error;
  std::promise<void> finish;
  std::shared_future<void> finished = finish.get_future();

  void run() {
    try {
      result = call(function, {});
    } catch (const std::exception& failure) {
      error = failure.what();
    }
    function.reset();
    finish.set_value();
  }

  [[nodiscard]] Value join() const {
    {
      const ftgc::Detach waiting;  // or a collection would wait for us, and the task for it
      finished.wait();
    }
    if (!error.empty()) throw ScriptError("in a thread: " + error);
    return result;
  }
};

// A script's lock is a Mutex. A CriticalSection would not do, since it is let go during any wait.
struct Lock : ftgc::Object {
  ftgc::Mutex mutex;
};

class Threads {
 public:
  explicit Threads(ftgc::Runtime& runtime) : runtime_(runtime) {}
  Threads(const Threads&) = delete;
  Threads& operator=(const Threads&) = delete;
  // Waits for every thread, and for those that they start meanwhile.
  ~Threads() {
    const ftgc::Detach waiting;
    for (auto started = take(); !started.empty(); started = take()) started.clear();
  }

  ftgc::Ref<Task> spawn(const Value& function) {
    ftgc::Ref<Task> task = ftgc::make<Task>();
    task->function = function;
    const std::lock_guard lock(mutex_);
    threads_.emplace_back([this, task] {
      const ftgc::Attach attach(runtime_);
      task->run();
    });
    return task;
  }

 private:
  std::vector<std::jthread> take() {
    const std::lock_guard lock(mutex_);
    return std::exchange(threads_, {});
  }

  ftgc::Runtime& runtime_;
  ftgc::Mutex mutex_;
  std::vector<std::jthread> threads_;
};

}  // namespace lisp
