#include <gtest/gtest.h>

#include <cstddef>
#include <map>
#include <memory>
#include <stdexcept>
#include <string_view>

#include "workloads/ftgc_system.h"
#include "workloads/host_shapes.h"
#include "workloads/pause_recorder.h"
#include "workloads/serve_shape.h"
#include "workloads/shape_names.h"

namespace ftgc::workloads {
namespace {

TEST(Shapes, KeepTheirLiveSetInEveryMode) {
  // Each thread makes 2,300 nodes: nine documents of 250, and 50 of a tenth.
  const std::map<std::string_view, std::size_t> live{
      {"rings", 2000},   {"vectors", 2000},  {"traversed", 2000}, {"two-way", 1600},
      {"one-way", 1600}, {"big-list", 2002}, {"big-dict", 2002}};
  for (const Mode mode : {Mode::gil, Mode::gil_incremental, Mode::stw, Mode::concurrent}) {
    const Ftgc::Session session({.mode = mode, .thresholds = Thresholds{200, 2, 2}});
    for (const std::string_view name : kShapeNames) {
      const Served served = serve_shape(name, 2000, {.threads = 2, .requests = 23});
      EXPECT_EQ(served.nodes, 4600U) << name;
      EXPECT_EQ(served.live.objects, live.at(name)) << name << " in " << to_string(mode);
      Ftgc::survivors();
    }
  }
}

TEST(Shapes, LeaveTheirGarbageToTheCollectorUnlessItIsOneWay) {
  const Ftgc::Session session({.automatic = false});
  for (const std::string_view name : kShapeNames) {
    Ftgc::collect();
    const std::unique_ptr<HostShape> shape = make_shape(name, 400, 0);
    const bool starts_full = Ftgc::census().objects == 400;
    for (int request = 0; request < (starts_full ? 1 : 5); ++request) shape->request();
    EXPECT_EQ(Ftgc::runtime().collect().collected, name == "one-way" ? 0U : 100U) << name;
  }
}

TEST(Shapes, SeeAClearedEdge) {
  const Ftgc::Session session({.automatic = false});
  for (const std::string_view name : {"rings", "two-way", "one-way", "big-list", "big-dict"}) {
    const std::unique_ptr<HostShape> shape = make_shape(name, 400, 0);
    shape->request();
    EXPECT_NO_THROW(shape->verify()) << name;
    for (const Ref<Object>& object : Ftgc::runtime().objects()) {
      if (auto* node = exact_cast<Node<Ftgc>>(object.get())) node->left = nullptr;
    }
    EXPECT_THROW(shape->verify(), WrongResult) << name;
  }
}

TEST(Shapes, RefuseAnUnknownName) {
  const Ftgc::Session session({});
  EXPECT_THROW(serve_shape("cubes", 10, {.requests = 1}), std::invalid_argument);
}

TEST(Shapes, EndWithACollectionThatARecorderCanLeaveOut) {
  const Ftgc::Session session({.thresholds = Thresholds{0, 0, 0}});
  const auto all = std::make_shared<PauseRecorder>();
  const auto automatic = std::make_shared<PauseRecorder>(PauseRecorder::Requested::left_out);
  Load load{.requests = 1};
  load.on_start = [&] {
    Ftgc::runtime().add_listener(all);
    Ftgc::runtime().add_listener(automatic);
  };
  load.on_stop = [&] { EXPECT_EQ(all->record().collections, automatic->record().collections + 1); };
  serve_shape("rings", 10, load);
}

}  // namespace
}  // namespace ftgc::workloads
