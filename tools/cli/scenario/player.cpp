#include "tools/cli/scenario/player.h"

#include <ftgc/ftgc.h>

#include <algorithm>
#include <memory>
#include <span>
#include <system_error>
#include <vector>

#include "tools/cli/scenario/scenario_heap.h"
#include "tools/cli/scenario/scenario_thread.h"

namespace ftgc::cli {
namespace {

using Verb = Action::Verb;

class Player {
 public:
  // With no `output`, state lines are not worked out.
  Player(const Scenario& scenario, Mode mode, Route route, std::ostream* output)
      : scenario_(scenario),
        route_(route),
        output_(output),
        heap_(scenario),
        // The heap is for one thread at a time.
        runtime_({.mode = mode,
                  .automatic = false,
                  .background_thread = false,
                  .read_environment = false}),
        attach_(runtime_) {}
  ~Player() {
    threads_.clear();
    heap_.release();
  }
  Player(const Player&) = delete;
  Player& operator=(const Player&) = delete;

  const ScenarioHeap& play() {
    ScenarioThread* current = nullptr;  // null for the main thread
    for (std::span<const Action> rest = scenario_.actions; !rest.empty();) {
      const Action& next = rest.front();
      std::size_t done = 1;
      if (next.verb == Verb::thread) {
        current = thread_for(next);
      } else if (next.verb == Verb::exit) {
        threads_[next.a].reset();
      } else {
        const std::span<const Action> turn(rest.begin(), std::ranges::find_if(rest, ends_turn));
        if (current == nullptr) {
          perform(turn);
        } else {
          current->run([&] { perform(turn); });
        }
        done = turn.size();
      }
      rest = rest.subspan(done);
    }
    return heap_;
  }

 private:
  static bool ends_turn(const Action& action) {
    return action.verb == Verb::thread || action.verb == Verb::exit;
  }

  ScenarioThread* thread_for(const Action& action) {
    std::unique_ptr<ScenarioThread>& thread = threads_[action.a];
    try {
      if (action.a != 0 && !thread) thread = std::make_unique<ScenarioThread>(runtime_);
    } catch (const std::system_error& error) {
      throw ScenarioError(scenario_.file, action.line,
                          "the system cannot start another thread: " + error.code().message());
    }
    return thread.get();
  }

  void perform(std::span<const Action> actions) {
    for (const Action& action : actions) {
      switch (action.verb) {
        case Verb::settle:
          while (collect(action) != 0) {
          }
          show();
          break;
        case Verb::collect:
          collect(action);
          show();
          break;
        case Verb::show:
          show();
          break;
        default:
          heap_.change(action);
      }
    }
  }

  // Returns how many of the scenario's objects died.
  std::size_t collect(const Action& action) {
    const std::size_t before = heap_.live_count();
    if (collect_by(runtime_, route_).status != CollectResult::Status::done) {
      throw ScenarioError(scenario_.file, action.line, "the collection failed");
    }
    return before - heap_.live_count();
  }

  void show() {
    if (output_ != nullptr) *output_ << heap_.take_state() << '\n';
  }

  const Scenario& scenario_;
  Route route_;
  std::ostream* output_;
  ScenarioHeap heap_;
  Runtime runtime_;
  Attach attach_;
  std::vector<std::unique_ptr<ScenarioThread>> threads_{kMaxThreads};
};

}  // namespace

void replay(const Scenario& scenario, Mode mode, std::ostream& output, Route route) {
  Player(scenario, mode, route, &output).play();
}

HeapShape surviving_shape(const Scenario& scenario) {
  // Every mode leaves the same heap, and this one starts no threads of its own.
  return Player(scenario, Mode::gil, Route::collect, nullptr).play().shape();
}

}  // namespace ftgc::cli
