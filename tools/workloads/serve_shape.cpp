#include "workloads/serve_shape.h"

#include <chrono>
#include <memory>
#include <optional>
#include <stop_token>
#include <thread>

#include "workloads/ftgc_system.h"
#include "workloads/host_shapes.h"
#include "workloads/rings.h"

namespace ftgc::workloads {
namespace {

struct ShapeService {
  static constexpr std::size_t kNodesPerRequest = HostShape::kNodesPerRequest;

  void prepare(unsigned thread, unsigned threads) {
    shape = make_shape(name, (live + thread) / threads, thread);
  }
  void request() const { shape->request(); }
  void verify() const { shape->verify(); }
  [[nodiscard]] std::size_t grown() const { return shape->grown(); }

  std::string_view name;
  std::size_t live = 0;
  std::shared_ptr<HostShape> shape{};
};

// It keeps asking for collections, so a thread that is slow to reach a safepoint shows as a pause.
class Bystander {
 public:
  explicit Bystander(FirstFailure& failure)
      : thread_([&failure](const std::stop_token& stop) {
          failure.attempt([&] { litter_until(stop); });
        }) {}
  ~Bystander() {
    const Detach joining;
    thread_ = {};
  }
  Bystander(const Bystander&) = delete;
  Bystander& operator=(const Bystander&) = delete;

 private:
  static void litter_until(const std::stop_token& stop) {
    constexpr int kRings = 20;
    const Ftgc::Attach attach;
    while (!stop.stop_requested()) {
      for (int ring = 0; ring < kRings; ++ring) use(make_ring<Ftgc>().get());
      sleep_until<Ftgc>(Clock::now() + std::chrono::milliseconds(1));
    }
  }

  std::jthread thread_;
};

}  // namespace

Served serve_shape(std::string_view name, std::size_t live, const Load& load) {
  FirstFailure failure;
  std::optional<Bystander> bystander;
  Load watched = load;
  watched.on_start = [&] {
    if (load.on_start) load.on_start();
    bystander.emplace(failure);
  };
  watched.on_stop = [&] {
    bystander.reset();
    if (failure.get()) std::rethrow_exception(failure.get());
    Ftgc::set_automatic(false);
    Ftgc::runtime().collect(0);
    if (load.on_stop) load.on_stop();
    Ftgc::set_automatic(true);
  };
  return serve<Ftgc>(ShapeService{name, live}, watched);
}

}  // namespace ftgc::workloads
