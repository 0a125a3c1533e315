#include "tools/bench/peers/boehm_system.h"
#include "tools/bench/workers/common_workloads.h"
#include "tools/bench/workers/worker_main.h"

namespace ftgc::bench {
namespace {

// Boehm calls back with its lock held, and passes no pointer.
class BoehmPauseWatch : public PauseWatch {
 public:
  void start() override { GC_set_on_collection_event(on_event); }
  void stop(Figures& figures) override {
    GC_set_on_collection_event(nullptr);
    figures["collections"] = figures["pauses"] = static_cast<double>(pauses_.count());
    add_latencies(figures, "pause", pauses_);
  }

 private:
  static void on_event(GC_EventType event) {
    if (event == GC_EVENT_PRE_STOP_WORLD) requested_ = Clock::now();
    if (event == GC_EVENT_POST_START_WORLD) pauses_.record(Clock::now() - requested_);
  }

  static inline Clock::time_point requested_;
  static inline Histogram pauses_;
};

}  // namespace
}  // namespace ftgc::bench

int main(int argc, char** argv) {
  return ftgc::bench::peer_main<ftgc::bench::Boehm, ftgc::bench::BoehmPauseWatch>(argc, argv);
}
